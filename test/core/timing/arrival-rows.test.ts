import { expect, test } from "vitest";
import {
  ARRIVAL_ROW_CHANNELS,
  RowWriter,
  readRow,
  tickStepOf,
  type RowEntry,
} from "../../../core/timing/arrival-rows.js";

const arrival = (hostSeconds: number, count: number, firstTick: number): RowEntry => ({
  kind: "arrival",
  hostSeconds,
  count,
  firstTick,
});

/** A row stamped at 100 s, from sample 300 on, whose ticks rise by 2. */
function rowOf(entries: RowEntry[], uncertaintySeconds = 0.000_025) {
  const writer = new RowWriter(100, 300, uncertaintySeconds, 2);
  for (const entry of entries) writer.add(entry);
  return writer;
}

const toMicroseconds = (entries: RowEntry[]): unknown =>
  JSON.parse(
    JSON.stringify(entries, (_, value: unknown) =>
      typeof value === "number" ? Number(value.toFixed(6)) : value,
    ),
  );

test("the layout, which recordings hold, stays the same byte for byte", () => {
  const values = rowOf([
    arrival(100.000_01, 1, 0),
    arrival(100, 4, 1),
    arrival(100, 4, 9),
    { kind: "skip", lostSamples: 128 },
    { kind: "reconnect" },
    { kind: "knot", stampSeconds: 99.999_998, sample: 300 + 3 / 1024 },
  ]).values();
  const bytes = Buffer.alloc(4 * ARRIVAL_ROW_CHANNELS);
  values.forEach((value, at) => bytes.writeInt32LE(value, 4 * at));
  const used = "ac02 03 11 0f0104 01 028001 04 060306".replaceAll(" ", "");
  expect(bytes.toString("hex")).toBe(used.padEnd(256, "0"));
});

test("every kind of entry comes back, with ticks that wrap or pass 32 bits", () => {
  const entries: RowEntry[] = [
    arrival(99.987_65, 1, 2 ** 40),
    arrival(100.03, 12, 2 ** 40 + 2),
    arrival(100.06, 12, 2 ** 40 + 26),
    { kind: "skip", lostSamples: 70_000 },
    arrival(100.06, 12, 5),
    { kind: "reconnect" },
    arrival(130.5, 1, -3),
    { kind: "knot", stampSeconds: 99.876_543, sample: 299.25 },
    { kind: "knot", stampSeconds: 101.5, sample: 500.5 },
  ];
  const row = readRow(rowOf(entries).values(), 100, 2);
  expect(toMicroseconds(row.entries)).toEqual(entries);
  expect(row.firstSample).toBe(300);
});

test("times follow the row's stamp, so they are synchronized with it", () => {
  const { entries } = readRow(rowOf([arrival(100.25, 1, 0)]).values(), 7, 2);
  expect(toMicroseconds(entries)).toEqual([arrival(7.25, 1, 0)]);
});

test.each([
  [0.000_021, 0.000_03],
  [NaN, 0],
])("an uncertainty of %f s is stored as %f s", (seconds, stored) => {
  const row = readRow(rowOf([], seconds).values(), 100, 2);
  expect(row.liveUncertaintySeconds).toBeCloseTo(stored, 9);
});

test("a row is due after 2 s, or while it still has room for the largest entry and a knot", () => {
  const writer = rowOf([]);
  expect([102, 102.01].map((seconds) => writer.isDue(seconds))).toEqual([false, true]);
  let count = 0;
  for (; count < 200 && !writer.isDue(100); count++) writer.add({ kind: "reconnect" });
  expect(count).toBe(94);
  const last: RowEntry[] = [
    arrival(4000, 100_000, 2 ** 45),
    { kind: "knot", stampSeconds: 4000, sample: 200_000 },
  ];
  for (const entry of last) writer.add(entry);
  expect(toMicroseconds(readRow(writer.values(), 100, 2).entries.slice(count))).toEqual(last);
});

test("a damaged row with no end mark is read no further than its last byte", () => {
  const values = new Int32Array(ARRIVAL_ROW_CHANNELS).fill(0x04040404);
  expect(readRow(values, 0, 1).entries).toHaveLength(126);
});

test("ticks are expected to rise by a whole number, and by none with no counter", () => {
  expect([1, 639.6, undefined].map(tickStepOf)).toEqual([1, 640, 0]);
});
