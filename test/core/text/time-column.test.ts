import { describe, expect, test } from "vitest";
import type { OpenOptions } from "../../../core/formats/open-options.js";
import { retime } from "../../../core/retime/retime.js";
import { scratchPath } from "../../support/scratch.js";
import { fileWith, readAll } from "../formats/recordings.js";
import { timesIn } from "../retime/files.js";

const ROWS = 120;
const NOON = Date.UTC(2023, 10, 14, 12) / 1000;
const MIDNIGHT = NOON + 43_200;
type Cell = (seconds: number) => string | number;

const tableOf = (header: string, cell: Cell, rows = ROWS) =>
  `${header}\n${Array.from({ length: rows }, (_, at) => `${cell(at / 250)},${at % 7}\n`).join("")}`;
const read = (text: string, options?: OpenOptions) => readAll(fileWith("a.csv", text), options);
const whole = (scale: number) => (seconds: number) => Math.round(seconds * scale);

/** A clock that passes `at` after 0.2 s. */
const clock =
  (at: number, pattern: string): Cell =>
  (seconds) => {
    const iso = new Date(Math.round((at - 0.2 + seconds) * 1000)).toISOString();
    const [Y, M, D, H, m, s, f] = iso.split(/\D/);
    const [h, p] = [`${Number(H) % 12 || 12}`, Number(H) < 12 ? "AM" : "PM"];
    return pattern.replace(/%(.)/g, (_, key: "Y") => ({ Y, M, D, H, m, s, f, h, p })[key]);
  };

describe("a table at 250 Hz has the same times when it is read and when it is retimed", () => {
  test.each<[string, Cell, number?, RegExp?]>([
    ...["time_ms", "timeMs", "TimeMS", "timems", "millis", "Time (mS)", "ms_since_start"].map(
      (name): [string, Cell] => [name, whole(1e3)],
    ),
    ["Time in milli-seconds", whole(1e3)],
    ["t/µs", whole(1e6)],
    ["timestampNanos", whole(1e9)],
    ["seconds_elapsed", (seconds) => seconds],
    ["Time [min]", (seconds) => seconds / 60],
    ["Elapsed (hours)", (seconds) => seconds / 3600],
    ["Zeit,x\nmin", (seconds) => seconds / 60],
    ["unix_minutes", (seconds) => (NOON + seconds) / 60, NOON],
    ["unix_time", (seconds) => NOON * 1e3 + whole(1e3)(seconds), NOON, /Unix time in milli/],
    ["timestamp_unix", (seconds) => NOON * 1e6 + whole(1e6)(seconds), NOON, /in micro/],
    ["time", (seconds) => `${BigInt(NOON * 1e9) + BigInt(whole(1e9)(seconds))}`, NOON, /in nano/],
    ["Timestamp", (seconds) => 45_244.5 + seconds / 86_400, NOON, /Excel dates/],
    ["when", clock(MIDNIGHT, "%Y-%M-%DT%H:%m:%s.%fZ"), MIDNIGHT - 0.2],
    ["Time", clock(NOON, "%Y/%M/%D %H:%m:%s.%f-0130"), NOON + 5399.8],
    ["Time", clock(NOON, "%M/%D/%Y %h:%m:%s.%f %p"), NOON - 0.2],
    ["Time", clock(MIDNIGHT, "%D/%M/%Y %h:%m:%s.%f %p"), MIDNIGHT - 0.2],
    ["Time", clock(MIDNIGHT - 4 * 86_400, "%D/%M/%Y %H:%m:%s.%f"), MIDNIGHT - 4 * 86_400 - 0.2],
    ["Time", clock(NOON - 4 * 86_400, "%M/%D/%Y %H:%m:%s.%f"), NOON - 4 * 86_400 - 0.2, /month/],
    ["Datum", clock(MIDNIGHT, '"%D.%M.%Y %H:%m:%s,%f"'), MIDNIGHT - 0.2],
    ["Time", clock(NOON, "%D-Nov-%Y %H:%m:%s.%f"), NOON - 0.2],
    ["Time", clock(MIDNIGHT, "%h:%m:%s.%f %p"), 86_399.8],
    ["Time", clock(NOON + 3600, "%h:%m:%s:%f"), 46_799.8],
    ["Time", clock(NOON, "%m:%s.%f"), 3599.8],
    ["time", (seconds) => `1 days 00:00:0${seconds.toFixed(6)}`, 86_400],
    ["time", (seconds) => `P0DT0H1M${seconds}S`, 60],
  ])("%s, case %#", async (name, cell, firstSeconds = 0, warning = /^$/) => {
    const path = fileWith("a.csv", tableOf(`${name},x`.replace(/(\n.*),x/, "$1,uV"), cell));
    const { streams, first, warnings } = await readAll(path);
    expect(streams).toHaveLength(1);
    expect(first.header.nominalRateHz).toBe(250);
    const expected = first.times.map((_, at) => expect.closeTo(firstSeconds + at / 250, 5));
    expect(first.times).toEqual(expected);
    expect(warnings.join()).toMatch(warning);
    const output = scratchPath("out.csv");
    expect((await retime(path, output)).warnings.slice(0, warnings.length)).toEqual(warnings);
    expect(timesIn(output)).toEqual(expected);
  });
});

test.each<[string, Cell]>([
  ["whole numbers", whole(1e3)],
  ["milliseconds with a fraction", (seconds) => seconds * 976.5625],
  ["fractions of a day", (seconds) => 0.5 + seconds / 86_400],
])("%s with no unit are in doubt", async (_, cell) => {
  const { warnings } = await read(tableOf("Time,x", cell));
  expect(warnings.join()).toMatch(/unit is in doubt.*--time-unit/);
});

test("a unit, or a rate, settles the doubt", async () => {
  const text = tableOf("stamp,x", whole(1e3));
  await expect(read(text)).rejects.toThrow(/in doubt/);
  expect((await read(text, { timeUnit: "ms" })).first.times[1]).toBe(0.004);
  const byRate = await read(text, { rateHz: 256 });
  expect(byRate.first.times[1]).toBe(0.004);
  expect(byRate.warnings.join()).toMatch(/256 Hz.*milliseconds/);
});

test("audio on a clock that has run for half a day is no Excel date", async () => {
  const { first } = await read(tableOf("time,x", (seconds) => 45_244 + (seconds * 250) / 48_000));
  expect(first.header.nominalRateHz).toBe(48_000);
});

test("time that goes back is reported with its line", async () => {
  const path = fileWith(
    "a.csv",
    tableOf("time,x", (seconds) => seconds % 0.4),
  );
  const said = /goes back by 0.396 s at line 102/;
  expect((await readAll(path)).warnings.join()).toMatch(said);
  expect((await retime(path, scratchPath("out.csv"))).warnings.join()).toMatch(said);
});

describe("as other programs save them", () => {
  const ms = (seconds: number) => NOON * 1e3 + whole(1e3)(seconds);
  const rows = (row: Cell) => Array.from({ length: 60 }, (_, at) => row(at / 250)).join("\n");
  const date = clock(NOON + 0.2, "%Y-%M-%D %H:%m:%s.%f");
  const title = "%OpenBCI Raw EEG Data\n%Number of channels = 1\n%Sample Rate = 250.0 Hz\n";

  test.each<[string, string, number]>([
    [
      "OpenBCI's GUI",
      `${title}Sample Index, EXG Channel 0, Timestamp, Timestamp (Formatted)\n` +
        rows((at) => `${at * 250}, 1.5, ${ms(at) / 1000}, ${date(at)}`),
      2,
    ],
    [
      "its older form, with no header",
      `${title}%Last Column = Timestamp\n0.0,0.0,0.0,0.0\n` +
        rows((at) => `${whole(250)(at)}, 1.5, ${clock(0.2, "%H:%m:%s.%f")(at)}, ${ms(at)}`),
      2,
    ],
    [
      "Polar Sensor Logger",
      "Phone timestamp;sensor timestamp [ns];ecg [uV]\n" +
        rows((at) => `${date(at)};${whole(1e9)(at)};-7`),
      2,
    ],
    [
      "a logger with the date apart",
      `Date,Time,x\n${rows((at) => `${`${date(at)}`.replace(" ", ",")},1`)}`,
      1,
    ],
    ["Empatica's E4", `${NOON}.000000, ${NOON}.000000\n250.0, 250.0\n${rows(() => "-1,60")}`, 2],
    ["the E4, with dates", `2023-11-14 12:00:00\n250.0\n${rows((at) => at)}`, 1],
  ])("%s", async (_, text, channelCount) => {
    const { streams, first } = await read(text);
    expect(streams).toMatchObject([{ header: { nominalRateHz: 250, channelCount } }]);
    expect(first.times).toHaveLength(60);
    expect(first.times[59]).toBeCloseTo(NOON + 59 / 250, 5);
  });

  test("the E4's heartbeats count from its first row", async () => {
    const { first } = await read(`${NOON}.000000, IBI\n7.5,0.75\n8.25,0.75\n`);
    expect(first).toMatchObject({ times: [NOON + 7.5, NOON + 8.25], labels: ["IBI"] });
  });

  test("Mind Monitor's rows of events are no samples", async () => {
    const { streams } = await read(
      `TimeStamp,RAW_TP9,RAW_AF7,Elements\n${date(0)},,,/muse/event/connected\n` +
        rows((at) => `${date(at)},801.5,799`),
    );
    expect(streams.map(({ times }) => times.length)).toEqual([60, 1]);
  });
});

test("numbers in quotes are text, unless they need the quotes or the time has them too", async () => {
  const rowsOf = async (text: string) => (await read(`time (s),x\n${text}`)).first.rows.flat();
  expect(await rowsOf('1,"007"\n2,"1.50"\n3,"1e3"\n')).toEqual(["007", "1.50", "1e3"]);
  expect(await rowsOf('"1","007"\n"2","1.50"\n')).toEqual([7, 1.5]);
  expect(await rowsOf('1,"7,5"\n2,"1,25"\n')).toEqual([7.5, 1.25]);
});

test("a first marker that is spelled like a unit is no row of units", async () => {
  const { first } = await read("time,key\n10:00:01,a\n10:00:03,b\n10:00:04,s\n");
  expect(first).toMatchObject({ times: [36_001, 36_003, 36_004], rows: [["a"], ["b"], ["s"]] });
});
