import { expect, onTestFinished, test } from "vitest";
import { ClockFollower } from "../../../analysis/live/clock-follower.js";
import { LiveProcess, type ProcessOptions } from "../../../analysis/live/run-process.js";
import { cleanRecording } from "../../../analysis/clean/clean-recording.js";
import { memoryRecording } from "../../../core/formats/memory-recording.js";
import { openTransport } from "../../../core/lsl/open.js";
import type { StreamSpec } from "../../../core/stream/header.js";
import { channelsOf } from "../../../core/stream/channels.js";
import { sliceBlock } from "../../../core/stream/samples.js";
import { readAll } from "../../core/formats/recordings.js";
import { largestDifference, streamFrom } from "../derive.js";
import { simulateEeg } from "../simulated-eeg.js";
import { listenTo, stampsOf } from "../../support/bridges.js";
import { scratchPath } from "../../support/scratch.js";
import { until } from "../../support/wait.js";

const signals = simulateEeg({ channelCount: 4, rateHz: 128, seconds: 12 }).recorded;
const eegCalled = (name: string) => streamFrom({ name, rateHz: 128, signals });

async function publish(spec: StreamSpec) {
  const transport = await openTransport();
  onTestFinished(() => transport.close());
  return transport.createOutlet(spec);
}

async function startLive(stream: string, options: Partial<ProcessOptions> = {}) {
  const [transport, stopping] = [await openTransport(), new AbortController()];
  const live = new LiveProcess(
    { stream, settings: {}, timeoutSeconds: 60, ...options },
    { transport, signal: stopping.signal, onNotice: () => undefined },
  );
  onTestFinished(async () => {
    stopping.abort();
    await live.ended.catch(() => undefined);
    await transport.close();
  });
  return live;
}

test("live equals file, and what was held back comes when the source is lost", async () => {
  const settings = { notch: "50", highPassHz: 1, eeg: "wavelet" } as const;
  const raw = eegCalled("Head");
  const path = scratchPath("out.xdf");
  await cleanRecording(memoryRecording([raw]), path, settings, { raw: false });
  const { rows, times, header } = (await readAll(path)).first;

  const outlet = await publish(raw.spec);
  const live = await startLive("Head", { settings });
  const heard = await listenTo("Head-clean");
  for (let from = 0; from < times.length; from += 32)
    outlet.push(sliceBlock(raw.blocks[0], from, from + 32));
  await heard.untilSamples(1);
  await outlet.close();
  await heard.untilSamples(times.length);

  const values = heard.blocks.flatMap((block) => [...(block.values as Float64Array)]);
  expect(largestDifference(values, rows.flat() as number[])).toBeLessThan(1e-6);
  expect(largestDifference(stampsOf(heard), times)).toBeLessThan(1e-9);
  // On the wire, channels also carry the words that mne-lsl needs.
  expect(channelsOf(heard.spec)).toEqual(channelsOf(header));
  const others = header.desc.children.filter(({ name }) => name !== "channels");
  expect(heard.spec.desc.children).toEqual(expect.arrayContaining(others));
  expect(live.status()).toMatchObject({ state: "reconnecting", overflowSamples: 0 });
});

test("a name that is already being published already is refused", async () => {
  await publish(eegCalled("Twice").spec);
  const first = await startLive("Twice");
  await until(() => first.status().state === "streaming");
  await listenTo("Twice-clean");
  await expect((await startLive("Twice")).ended).rejects.toThrow(
    /"Twice-clean" is already being published/,
  );
});

test("a stream that is missing, or lacks what is asked for, is refused by name", async () => {
  await publish(eegCalled("Plain").spec);
  const absent = await startLive("Absent", { timeoutSeconds: 0.2 });
  await expect(absent.ended).rejects.toThrow(/No stream "Absent" appeared/);
  const heart = await startLive("Plain", { settings: { heart: true } });
  await expect(heart.ended).rejects.toThrow(/No channel of "Plain" is known to be ECG or PPG/);
});

test("another host's clock is followed smoothly, and at once if it is set", () => {
  const follower = new ClockFollower();
  const offsetsAfter = (measured: number[], stamps: number[]) => {
    for (const offsetSeconds of measured)
      follower.add({ senderSeconds: 0, offsetSeconds, roundTripSeconds: 1e-3 });
    return [...follower.toHost(Float64Array.from(stamps))].map(
      (at, index) => +(at - stamps[index]).toFixed(6),
    );
  };
  expect(offsetsAfter([40], [1])).toEqual([40]);
  expect(offsetsAfter([40, 40.03], [2])).toEqual([40]);
  expect(offsetsAfter([40.002, 40.002], [3, 4, 5])).toEqual([40.001, 40.002, 40.002]);
  expect(offsetsAfter([-7, -7, -7], [6])).toEqual([-7]);
});
