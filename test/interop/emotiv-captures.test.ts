import { readFileSync } from "node:fs";
import { expect } from "vitest";
import { bridge } from "../../bridges/devices/emotiv/device.js";
import { subscribedMessage } from "../../bridges/devices/emotiv/messages.js";
import { runFrames } from "../../bridges/runtime/run-frames.js";
import { selectChannel } from "../../core/stream/channels.js";
import { HEADSET, json, subscribedDecoder } from "../bridges/devices/emotiv/support.js";
import { channelOf } from "../support/bridges.js";
import { referencePath, testWithSamples } from "./peers.js";

const SENSORS = "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4".split(" ");

function rowsOf(file: string, separator: string) {
  const lines = readFileSync(referencePath(`samples/emotiv/${file}`), "utf8")
    .trim()
    .split("\n");
  return lines.map((line) =>
    line
      .trim()
      .split(separator)
      .map((cell) => cell.trim()),
  );
}

// These files hold Cortex's values without their JSON, which is put back around them here.
function fromLogger(file: string) {
  const [[, ...cols], ...rows] = rowsOf(file, ",");
  const cells = rows.map((row) => row.map((cell) => JSON.parse(cell)));
  return { cols, messages: cells.map(([time, ...eeg]) => ({ eeg, sid: "s", time })) };
}

function fromExport(file: string) {
  const [, names, ...rows] = rowsOf(file, ",");
  const kept = names.filter((name) => /^EEG\.(?!RawCq|Battery|Marker)/.test(name));
  const messages = rows.map((row) => ({
    eeg: kept.map((name) => Number(row[names.indexOf(name)])),
    time: Number(row[0]),
  }));
  return {
    cols: kept.map((name) =>
      name.slice(4).replace(/^(Counter|Interpolated)$/, (word) => word.toUpperCase()),
    ),
    messages,
  };
}

function fromOldSdk(file: string) {
  const rows = rowsOf(file, " ");
  const messages = rows.map((row, index) => ({
    eeg: row.slice(0, 15).map(Number),
    time: index / 128,
  }));
  return { cols: ["COUNTER", ...SENSORS], messages };
}

async function decode({ cols, messages }: { cols: string[]; messages: { time: number }[] }) {
  const subscribed = subscribedMessage({
    headset: HEADSET,
    streams: [{ streamName: "eeg", cols }],
  });
  const frames = [subscribed, ...messages.map(json)].map((bytes, index) => ({
    kind: "bytes" as const,
    lane: 0,
    bytes,
    hostSeconds: messages[Math.max(index - 1, 0)].time - messages[0].time,
  }));
  const { streams, status } = await runFrames(
    bridge,
    { device: "emotiv", settings: {}, compensation: "clock-fit" },
    frames,
  );
  expect(status).toMatchObject({ discardedBytes: 0, timing: { lostSamples: 0, restarts: 0 } });
  return {
    status,
    channel: (label: string) => [...channelOf(streams[0], selectChannel(streams[0].spec, label))],
  };
}

const sum = (values: number[]) => values.reduce((total, value) => total + value);

testWithSamples.each([
  ["cortex-eeg-14ch-128hz.csv", fromLogger, [912, 22, 37], 4131.154, 3768654.486, 126.894, 0],
  ["epocx-128hz-a.csv", fromExport, [649, 71, 79], 4187.05127, 2707076.412, 128.043, 0],
  [
    "insight-128hz-interpolated-a.csv",
    fromExport,
    [3906, 56, 121],
    4141.538574,
    16548239.491,
    128.016,
    14,
  ],
])(
  "%s decodes to its known values",
  async (file, read, counts, first, total, rateHz, interpolated) => {
    const { channel, status } = await decode(read(file));
    const counter = channel("COUNTER");
    expect([counter.length, counter[0], counter.at(-1)]).toEqual(counts);
    expect(channel("AF3")[0]).toBe(Math.fround(first));
    expect(sum(channel("AF3"))).toBeCloseTo(total, 0);
    expect(sum(channel("INTERPOLATED"))).toBe(interpolated);
    expect(status.timing!.trueRateHz).toBeCloseTo(rateHz, 1);
  },
);

testWithSamples("the original EPOC's counter of 129 values is not taken for a loss", async () => {
  const { channel } = await decode(fromOldSdk("epoc-legacy-counter-a.txt"));
  expect(channel("COUNTER").slice(60, 63)).toEqual([127, 128, 0]);
  expect(channel("AF3")).toHaveLength(128);
  expect(channel("AF3").slice(0, 3)).toEqual([4233.85, 4237.44, 4238.46].map(Math.fround));
});

testWithSamples("no real message that is cut short becomes a sample", () => {
  const { cols, messages } = fromLogger("cortex-eeg-14ch-128hz.csv");
  const { feed } = subscribedDecoder([{ streamName: "eeg", cols }]);
  for (const bytes of messages.filter((_, index) => index % 16 === 0).map(json)) {
    const kinds = Array.from(bytes, (_, cut) => feed(bytes.subarray(0, cut))[0].kind);
    expect(new Set(kinds)).toEqual(new Set(["discarded"]));
  }
});
