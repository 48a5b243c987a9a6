import { existsSync } from "node:fs";
import { expect, test } from "vitest";
import { UserError } from "../../../core/errors.js";
import { retime } from "../../../core/retime/retime.js";
import type { RetimeOptions } from "../../../core/retime/types.js";
import { scratchPath } from "../../support/scratch.js";
import { fileWith } from "../formats/recordings.js";
import { drive, largest } from "../timing/drive.js";
import { LEAST_DELAY_SECONDS, score } from "../timing/scenarios.js";
import { HEADSET, LOST_SAMPLES, TRACE, tableWith, timesIn } from "./files.js";

async function retimed(input: string, options: RetimeOptions = {}) {
  const output = scratchPath("out.csv");
  const { streams } = await retime(input, output, options);
  return { found: streams[0], times: timesIn(output) };
}

test.each<[string, Parameters<typeof tableWith>, RetimeOptions?]>([
  ["no rate or wrap given", []],
  ["milliseconds", ["Seq,Arrival (ms)", (seconds, tick) => `${tick},${seconds * 1000}`]],
  ["Unix time", ["timestamp,counter", (seconds, tick) => `${seconds + 1.7e9},${tick}`]],
  ["a counter from 1", [undefined, (seconds, tick) => `${seconds},${tick + 1}`]],
  ["a device time", [undefined, (seconds, tick) => `${seconds},${tick * 512}`]],
  ["decimal commas", ["arrival;counter", (...cells) => cells.join(";").replace(".", ",")]],
  ["columns that are named", ["rx,n"], { timeColumn: "rx", counter: "1" }],
])("a table is read with %s", async (_, table, options) => {
  const { found, times } = await retimed(tableWith(...table), options);
  expect(found).toMatchObject({ trueRate: expect.closeTo(126.8873, 2), lostSamples: LOST_SAMPLES });
  expect(score(times, TRACE.truth, 0).p95Ms).toBeLessThan(0.25);
});

test("the longest gap is located", async () => {
  const sample = TRACE.truth.findIndex((seconds) => seconds > 5041);
  const { found } = await retimed(tableWith());
  expect(found).toHaveProperty("longestGaps.0", {
    sample,
    seconds: expect.closeTo(TRACE.truth[sample] - TRACE.truth[sample - 1], 3),
    oldSeconds: expect.closeTo(TRACE.arrivalSeconds[sample] - TRACE.arrivalSeconds[sample - 1], 5),
    counter: [TRACE.ticks![sample - 1], TRACE.ticks![sample]],
  });
});

test("live stamps are those of a bridge", async () => {
  const input = tableWith(undefined, (seconds, tick) => `${seconds},${tick}`);
  const { times } = await retimed(input, { rateHz: 128, counterWrap: 128, live: true });
  const { stamps } = drive(HEADSET, "clock-fit");
  expect(largest(times.map((time, at) => time - LEAST_DELAY_SECONDS - stamps[at]))).toBeLessThan(
    1e-6,
  );
});

test.each([3600, -3600])("a host clock that is set by %i s is followed", async (setSeconds) => {
  const first = TRACE.arrivalSeconds.findIndex((seconds) => seconds > 5020);
  const input = tableWith(
    undefined,
    (time, tick) => `${time + (time > 5020 ? setSeconds : 0)},${tick}`,
  );
  const { found, times } = await retimed(input, { rateHz: 128 });
  const undone = times.map((time, at) => time - (at >= first ? setSeconds : 0));
  expect(score(undone, TRACE.truth, 0).maxMs).toBeLessThan(0.5);
  expect(found).toMatchObject({ partStarts: setSeconds < 0 ? [0, first] : [0] });
});

const text = (contents: string) => () => fileWith("in.csv", contents);

test.each<[string, () => string, RetimeOptions, RegExp]>([
  ["no arrival column", text("a,b\n1,2\n"), {}, /--time-column: one of a, b/],
  ["one row", text("arrival\n1\n"), {}, /too few rows/],
  ["an empty time", text("arrival,counter\n1.5,1\n,2\n3,3\n"), {}, /line 3/],
  ["times that stand still", text("arrival\n1\n1\n1\n"), {}, /do not increase/],
  [
    "times that stand still, and a rate",
    text("arrival\n1\n1\n1\n"),
    { rateHz: 9 },
    /do not increase/,
  ],
  ["a wrong rate", tableWith, { rateHz: 256 }, /126.89 Hz, not the nominal 256/],
  ["a wrong wrap", tableWith, { counterWrap: 256 }, /--counter-wrap 128/],
  ["a counter that is none", () => tableWith(undefined, (time) => `${time},5`), {}, /--no-counter/],
  ["a stream's name", tableWith, { streams: ["EEG"] }, /--stream is for XDF/],
])("%s is refused, and nothing is written", async (_, input, options, message) => {
  const output = scratchPath("out.csv");
  const error = await retime(input(), output, options).catch((thrown: unknown) => thrown);
  expect(error).toBeInstanceOf(UserError);
  expect(String(error)).toMatch(message);
  expect(existsSync(output)).toBe(false);
});
