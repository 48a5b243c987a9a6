import { expect, test } from "vitest";
import { planReplay } from "../../../../bridges/devices/replay/schedule.js";
import { memoryRecording } from "../../../../core/formats/memory-recording.js";
import { writeXdf } from "../../../../core/formats/xdf/write.js";
import { channelsOf } from "../../../../core/stream/channels.js";
import { describeStream } from "../../../../core/stream/header.js";
import { findText } from "../../../../core/stream/xml.js";
import { bridgeForTest, channelOf, listenTo, stampsOf } from "../../../support/bridges.js";
import { scratchPath } from "../../../support/scratch.js";

const RAMP = Int16Array.from({ length: 100 }, (_, index) => index);

function rampFrom(startSeconds: number) {
  const channels = [{ label: "Cz", unit: "µV" }];
  return {
    spec: describeStream({
      name: "Ramp",
      type: "EEG",
      format: "int16",
      nominalRateHz: 100,
      channels,
      desc: { cap: "B" },
    }),
    blocks: [
      {
        stampsSeconds: Float64Array.from(RAMP, (index) => startSeconds + index / 100),
        values: RAMP,
      },
    ],
  };
}

const CUES = {
  spec: describeStream({
    name: "Cues",
    type: "Markers",
    format: "string",
    nominalRateHz: 0,
    channels: [{ label: "cue" }],
  }),
  blocks: [{ stampsSeconds: Float64Array.of(50.25, 50.75), values: ["go", "stop"] }],
};

async function replay(settings: object) {
  const file = scratchPath("session.xdf");
  await writeXdf(memoryRecording([rampFrom(50), CUES]), file);
  return (await bridgeForTest("replay", { settings: { file, waitSeconds: 0, ...settings } }))
    .bridge;
}

test("it plays every sample once, and ends", async () => {
  const bridge = await replay({ speed: 20 });
  await bridge.ended;
  expect(bridge.status().streams).toEqual([
    { name: "Ramp", type: "EEG", sampleCount: 100 },
    { name: "Cues", type: "Markers", sampleCount: 2 },
  ]);
});

test.each([
  [{ speed: 10 }, 0.001],
  [{ speed: 10, keepSpacing: true }, 0.01],
])(
  "a loop with %j keeps headers, values, an even step and the streams' alignment",
  async (settings, stepSeconds) => {
    await replay({ ...settings, loop: true });
    const [ramp, cues] = await Promise.all([listenTo("Ramp"), listenTo("Cues")]);
    await Promise.all([ramp.untilSamples(250), cues.untilSamples(4)]);
    expect(channelsOf(ramp.spec)).toMatchObject([{ label: "Cz", unit: "µV" }]);
    expect([ramp.spec.format, findText(ramp.spec.desc, "cap")]).toEqual(["int16", "B"]);
    const [values, stamps] = [channelOf(ramp, 0), stampsOf(ramp)];
    const indexAt = (seconds: number) =>
      Math.round(values[0] + 1e4 + (seconds - stamps[0]) / stepSeconds) % 100;
    expect(values).toEqual(values.map((_, at) => (values[0] + at) % 100));
    expect(stamps.map(indexAt)).toEqual(values);
    const texts = cues.blocks.flatMap((block) => block.values as string[]);
    expect([...stampsOf(cues)].map(indexAt)).toEqual(
      texts.map((text) => (text === "go" ? 25 : 75)),
    );
  },
);

test("streams can be chosen, and wait for their consumers", async () => {
  const bridge = await replay({ stream: ["#2"], waitSeconds: 3600 });
  await listenTo("Cues");
  await bridge.stop();
  expect(bridge.status().streams).toEqual([{ name: "Cues", type: "Markers", sampleCount: 0 }]);
});

test("a stream that is not in the file is refused", async () => {
  await expect((await replay({ stream: ["EEG"] })).ended).rejects.toThrow(
    /no stream "EEG".*"Ramp"/,
  );
});

test("a stream on another clock starts with the others, not decades later", () => {
  const { streams } = memoryRecording([CUES, rampFrom(50), rampFrom(1.7e9)]);
  expect(planReplay(streams)).toMatchObject({
    tracks: [{ originSeconds: 50 }, { originSeconds: 50 }, { originSeconds: 1.7e9, isMoved: true }],
    passSeconds: expect.closeTo(1),
  });
});
