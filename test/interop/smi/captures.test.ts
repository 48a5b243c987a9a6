import { readFileSync } from "node:fs";
import { expect } from "vitest";
import type { WireFrame } from "../../../bridges/runtime/device.js";
import { runFrames } from "../../../bridges/runtime/run-frames.js";
import { SmiDecoder } from "../../../bridges/devices/smi/decoder.js";
import { bridge } from "../../../bridges/devices/smi/device.js";
import { stampsOf } from "../../support/bridges.js";
import { decodePieces } from "../../support/decoding.js";
import { referencePath, testWithSamples } from "../peers.js";

const linesOf = (name: string) =>
  readFileSync(referencePath(`samples/smi/${name}`), "utf8")
    .trim()
    .split("\n");

function decode(format: string, datagrams: string[]) {
  const decoder = new SmiDecoder(bridge.settings.parse({ route: "udp", format }));
  return decodePieces(
    decoder,
    datagrams.map((text) => Buffer.from(text)),
  );
}

const RED500_FORMAT = "%TS %ET %SX %SY %DX %DY %EX %EY %EZ";
const red500Rows = () =>
  linesOf("red500_blink.tsv")
    .slice(1)
    .map((line) => line.split("\t"));

testWithSamples("a RED500 recording keeps every value, and its blink", () => {
  const table = red500Rows();
  const { stream, rows, ticks } = decode(
    RED500_FORMAT,
    table.map((row) => `ET_SPL ${row.join(" ")}`),
  );
  const expected = table.map((row) => {
    const [, , sxl, sxr, syl, syr, dxl, dxr, , , exl, exr, eyl, eyr, ezl, ezr] = row.map(Number);
    return [sxl, syl, sxr, syr, dxl / 32, dxr / 32, exl, eyl, ezl, exr, eyr, ezr, 0].map(
      Math.fround,
    );
  });
  expect(rows).toEqual(expected);
  expect(stream?.nominalRateHz).toBe(500);
  // One sample of the blink reads (0, -1).
  const blink = ticks.filter((_, row) => rows[row][0] === 0);
  expect([blink.length, blink[0], blink.at(-1)]).toEqual([46, 1068466797e3, 1068466891e3]);
});

testWithSamples("its stamps follow the tracker's uneven times, gaps included", async () => {
  const table = red500Rows();
  const frames = table.map((row): WireFrame => {
    const bytes = Buffer.from(`ET_SPL ${row.join(" ")}\n`);
    return { kind: "bytes", lane: 0, hostSeconds: Number(row[0]) / 1000, bytes };
  });
  const settings = { route: "udp", format: RED500_FORMAT };
  const stamps = stampsOf(
    (await runFrames(bridge, { device: "smi", settings }, frames)).streams[0],
  );
  expect(stamps).toHaveLength(3437);
  const errorsMs = stamps.map((stamp, row) => Math.abs(stamp * 1000 - Number(table[row][0])));
  expect(Math.max(...errorsMs)).toBeLessThan(1);
});

testWithSamples("logged datagrams decode under their own format, and under no other", () => {
  const lines = ["ET_SRT 120", ...linesOf("et_spl_lines.txt")];
  const short = decode("%ET %TS %SX %SY %EX %EY %EZ", lines);
  expect(short.ticks).toEqual([788, 796, 805, 813, 821].map((ms) => (100527000 + ms) * 1000));
  const first = [790, 255, 790, 255, NaN, NaN, -59.923, 14.816, 587.446, 3.225, 17.588, 580.656, 0];
  expect(short.rows[0]).toEqual(first.map(Math.fround));
  const long = decode("%TU %ET %SX %SY %DX %DY %EX %EY %EZ %PX %PY", lines);
  expect(long.ticks).toEqual([102172364740]);
  expect(long.rows[0].slice(0, 6)).toEqual(
    [855, 346, 855, 346, 13.103793, 11.830818].map(Math.fround),
  );
});

testWithSamples("a datagram cut at any byte gives no wrong time or gaze", () => {
  const line = linesOf("et_spl_lines.txt")[2];
  const decodeUpTo = (end: number) =>
    decode("%ET %TS %SX %SY %EX %EY %EZ", ["ET_SRT 120", line.slice(0, end)]);
  const whole = decodeUpTo(line.length);
  for (let end = 0; end < line.length; end++) {
    const { rows, ticks } = decodeUpTo(end);
    if (end <= line.lastIndexOf(" ") + 1 || line[end - 1] === ".") expect(rows).toEqual([]);
    else expect([ticks, rows[0].slice(0, 11)]).toEqual([whole.ticks, whole.rows[0].slice(0, 11)]);
  }
});
