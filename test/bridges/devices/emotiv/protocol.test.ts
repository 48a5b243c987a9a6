import fc from "fast-check";
import { expect, test } from "vitest";
import { json, subscribedDecoder } from "./support.js";

const EEG = {
  streamName: "eeg",
  cols: ["COUNTER", "INTERPOLATED", "AF3", "Pz", "RAW_CQ", "MARKER_HARDWARE", "MARKERS"],
};
const SAMPLE = json({ eeg: [22, 1, 4131.5, 4128.25, 7, 0, []], sid: "s", time: 1649066937.6317 });
const DECODED = [
  {
    kind: "samples",
    key: "main",
    values: Float32Array.of(4131.5, 4128.25, 22, 1, 7, 0),
    ticks: [22],
  },
];

test("signals come first, with their unit, and then the counter and flags", () => {
  const { streams, feed } = subscribedDecoder([EEG]);
  expect(streams).toMatchObject([{ name: "EPOC", type: "EEG", nominalRateHz: 128 }]);
  expect(streams[0].channels).toEqual([
    { label: "AF3", type: "EEG", unit: "microvolts" },
    { label: "Pz", type: "EEG", unit: "microvolts" },
    { label: "COUNTER", type: "Counter" },
    { label: "INTERPOLATED", type: "Flag" },
    { label: "RAW_CQ", type: "Quality" },
    { label: "MARKER_HARDWARE", type: "Marker" },
  ]);
  expect(feed(SAMPLE)).toEqual(DECODED);
});

test("columns are found by name, and an unknown one is not passed off as EEG", () => {
  const cols = ["MARKERS", "NEW_THING", "O1", "COUNTER"];
  const { streams, feed } = subscribedDecoder([{ streamName: "eeg", cols }]);
  expect(streams[0].channels.map(({ type }) => type)).toEqual(["EEG", "Misc", "Counter"]);
  expect(feed(json({ eeg: [[], 9, 4200, 5] }))).toMatchObject([
    { values: Float32Array.of(4200, 9, 5), ticks: [5] },
  ]);
});

test.each([
  [
    ["Battery", "Signal", ["AF3", "T7", "OVERALL"], "BatteryPercent"],
    [4, 1, [4, 2, 80], 76],
    76,
    80,
  ],
  [["Battery", "Signal", ["AF3", "T7"]], [3, 1, [4, 2]], 75, 75],
  [["Battery", "Signal", ["AF3", "T7"]], [-1, 1, [0, 0]], undefined, 0],
])("dev with columns %j gives battery and contact", (cols, dev, batteryPercent, contactPercent) => {
  expect(subscribedDecoder([{ streamName: "dev", cols }]).feed(json({ dev }))).toMatchObject([
    { key: "dev", values: Float32Array.from(dev.flat()) },
    { kind: "health", batteryPercent, contactPercent },
  ]);
});

test("other apps' markers become a stream that follows the EEG, if asked for", () => {
  const { streams, feed } = subscribedDecoder([EEG], { streams: ["markers"] });
  expect(streams[1]).toMatchObject({ key: "markers", timing: { kind: "follows", key: "main" } });
  expect(feed(json({ eeg: [1, 0, 1, 1, 0, 0, [{ label: "go" }]] }))[1]).toMatchObject({
    values: ['{"label":"go"}'],
  });
});

test.each([
  '{"eeg":[22,0,1,2,0,0]}',
  '{"eeg":[22,0,null,2,0,0,[]]}',
  '{"eeg":[22,0,"1",2,0,0,[]]}',
  '{"eeg":[22,0,1e39,2,0,0,[]]}',
  '{"eeg":[2.5,0,1,2,0,0,[]]}',
  '{"mot":[1,2]}',
  "null",
])("%s is counted, and does not become signal", (text) => {
  expect(subscribedDecoder([EEG]).feed(Buffer.from(text))).toEqual([
    { kind: "discarded", byteCount: text.length },
  ]);
});

test("a message cut at any byte is counted", () => {
  const { feed } = subscribedDecoder([EEG]);
  for (let cut = 0; cut < SAMPLE.length; cut++) {
    expect(feed(SAMPLE.subarray(0, cut))).toEqual([{ kind: "discarded", byteCount: cut }]);
  }
});

test("damage gives a whole finite sample or none, and spares the next message", () => {
  const { feed } = subscribedDecoder([EEG]);
  const overwritten = fc
    .tuple(fc.nat(SAMPLE.length - 4), fc.uint8Array({ maxLength: 4 }))
    .map(([offset, bytes]) =>
      Buffer.concat([SAMPLE.subarray(0, offset), bytes, SAMPLE.subarray(offset + 2)]),
    );
  const misshapen = fc.dictionary(fc.constantFrom("eeg", "subscribed"), fc.jsonValue()).map(json);
  const property = fc.property(fc.oneof(overwritten, misshapen, fc.uint8Array()), (damaged) => {
    // A damaged time may look like a drop-out, which costs no sample.
    const [event, ...more] = feed(damaged).filter(({ kind }) => kind !== "interrupted");
    const isWhole =
      event.kind === "samples" &&
      (event.values as Float32Array).filter(Number.isFinite).length === 6;
    if (!isWhole) expect(event).toEqual({ kind: "discarded", byteCount: damaged.length });
    expect(more).toEqual([]);
    expect(feed(SAMPLE)).toEqual(DECODED);
  });
  fc.assert(property, { seed: 1, numRuns: 600 });
});

test("a leap in Cortex's time is a drop-out", () => {
  const { feed } = subscribedDecoder([EEG]);
  const kindsAt = (time: number) =>
    feed(json({ eeg: [22, 1, 4131.5, 4128.25, 7, 0, []], time })).map(({ kind }) => kind);
  expect([100, 100.4, 103].map(kindsAt)).toEqual([
    ["samples"],
    ["samples"],
    ["interrupted", "samples"],
  ]);
});
