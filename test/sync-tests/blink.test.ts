import { expect, test } from "vitest";
import { seededRandom } from "../../core/random.js";
import { describeStream } from "../../core/stream/header.js";
import { START, device, judge, markers, type Device } from "./bench.js";

const BLINK = { test: "blink" } as const;

function blinkTimes(seed: number) {
  const random = seededRandom(seed);
  return Array.from({ length: 20 }, (_, turn) => 1.5 + 3 * turn + random.uniform());
}

const TIMES = blinkTimes(1);

function eeg(options: Device = {}, times = TIMES) {
  const signal = (seconds: number) => {
    const near = times.find((at) => Math.abs(seconds - at) < 0.15);
    const alpha = 0.15 * Math.sin(2 * Math.PI * 10.3 * seconds);
    return alpha + (near === undefined ? 0 : Math.cos((Math.PI * (seconds - near)) / 0.3) ** 2);
  };
  return device({
    name: "EEG",
    labels: ["Fp1", "Fp2"],
    signal,
    noise: 0.05,
    seconds: 62,
    ...options,
  });
}

interface Tracker {
  /** The middle and length of each, in seconds. */
  dropouts?: number[][];
  unseen?: number;
  lagMs?: (seconds: number) => number;
  labels?: string[];
}

function gaze({ dropouts = TIMES.map((at) => [at, 0.2]), unseen = 0, ...more }: Tracker = {}) {
  const { labels = ["pupil", "gaze_x", "gaze_y"], lagMs = () => 0 } = more;
  const times = Array.from({ length: 62 * 30 }, (_, at) => at / 30);
  const values = times.flatMap((at) => {
    const isClosed = dropouts.some(([middle, length]) => Math.abs(at - middle!) < length! / 2);
    return isClosed ? [3, unseen, unseen] : [3, 500, 400];
  });
  const channels = labels.map((label) => ({ label }));
  const stampsSeconds = Float64Array.from(times, (at) => START + at + lagMs(at) / 1000);
  return {
    spec: describeStream({
      name: "Eyes",
      type: "Gaze",
      format: "float32",
      nominalRateHz: 30,
      channels,
    }),
    blocks: [{ stampsSeconds, values: Float32Array.from(values) }],
  };
}

test.each([0, NaN])(
  "the EEG's peak is timed against the middle of a dropout to %d",
  async (unseen) => {
    const found = await judge([eeg(), gaze({ unseen, lagMs: () => 60 })], BLINK);
    expect(found).toMatchObject({ matched: 20, events: 20, verdict: "pass" });
    expect(found).toMatchObject({
      referenceChannels: ["Fp1", "Fp2"],
      targetChannels: ["gaze_x", "gaze_y"],
    });
    expect(Math.abs(found.offsetMs! - 60)).toBeLessThan(8);
  },
);

test("an EPOC's AF3 and AF4 serve, with AC coupling, hum and either polarity", async () => {
  const epoc = eeg({ labels: ["AF3", "F7", "AF4"], highPassHz: 0.2, hum: 0.5, gain: -80 });
  const found = await judge([epoc, gaze()], { ...BLINK, expectOffsetMs: 0 });
  expect(found).toMatchObject({ matched: 20, verdict: "pass", referenceChannels: ["AF3", "AF4"] });
});

test("tracking losses are not blinks, whichever side the tracker is", async () => {
  const losses = TIMES.map((at, turn) => [at + 0.9, turn % 2 ? 0.03 : 0.8]);
  const eyes = gaze({ dropouts: [...TIMES.map((at) => [at, 0.2]), ...losses] });
  const all = { matched: 20, events: 20, verdict: "pass" };
  expect(await judge([eeg(), eyes], BLINK)).toMatchObject(all);
  expect(await judge([eyes, eeg()], BLINK)).toMatchObject(all);
});

test("a drifting tracker fails, and a large offset is measured", async () => {
  expect((await judge([eeg(), gaze({ lagMs: (at) => 4 * at })], BLINK)).kinds).toEqual(["drift"]);
  const late = await judge([eeg(), gaze({ lagMs: () => 2400 })], { ...BLINK, expectOffsetMs: 0 });
  expect(late.kinds).toEqual(["fixed offset"]);
  expect(Math.abs(late.offsetMs! - 2400)).toBeLessThan(8);
});

test("button markers single out the voluntary blinks", async () => {
  const voluntary = TIMES.filter((_, turn) => turn % 2 === 0);
  const presses = markers(
    voluntary.map((at) => at - 0.5),
    () => "button",
    "Button",
  );
  const streams = [
    eeg(),
    gaze({ dropouts: voluntary.map((at) => [at, 0.2]) }),
    presses,
    markers([1, 2]),
  ];
  const settings = { ...BLINK, targets: ["Eyes"] };
  expect((await judge(streams, settings)).kinds).toEqual(["missing events"]);
  for (const choice of [{ after: "Button" }, { marker: "button" }]) {
    expect(await judge(streams, { ...settings, ...choice })).toMatchObject({
      events: 10,
      verdict: "pass",
    });
  }
});

test("another person's blinks, or none, never pass", async () => {
  for (let seed = 2; seed < 12; seed++) {
    const dropouts = blinkTimes(seed).map((at) => [at, 0.2]);
    expect((await judge([eeg(), gaze({ dropouts })], BLINK)).verdict).toBe("fail");
  }
  expect((await judge([eeg(), gaze({ dropouts: [] })], BLINK)).kinds).toEqual(["missing events"]);
  await expect(judge([eeg({}, []), gaze()], BLINK)).rejects.toThrow(/no verdict/);
});

test("channels that the header does not name must be given", async () => {
  const unlabelled = eeg({ labels: ["a", "b"] });
  await expect(judge([unlabelled, gaze()], BLINK)).rejects.toThrow(/Name the channels/);
  expect((await judge([unlabelled, gaze()], { ...BLINK, reference: "EEG:0,1" })).verdict).toBe(
    "pass",
  );
});
