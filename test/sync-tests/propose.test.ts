import { expect, test } from "vitest";
import { memoryRecording } from "../../core/formats/memory-recording.js";
import { proposeStreams } from "../../sync-tests/propose.js";
import { device, fallingTimes, markers } from "./bench.js";

const SHORT = { seconds: 15 };
const idle = () => device({ ...SHORT, name: "Idle", signal: () => 0 });

test("the commonest marker is proposed, with its edge and the targets that follow it", async () => {
  const flags = markers([0.1, ...fallingTimes(15)], (at) => (at === 0 ? "start" : "flash"));
  const signal = (seconds: number) => Math.sign(Math.sin(19 * seconds));
  const streams = [idle(), device({ ...SHORT, name: "Other", signal }), flags, device(SHORT)];
  expect(await proposeStreams(memoryRecording(streams), "square")).toEqual({
    reference: "Markers",
    marker: "flash",
    targets: ["Device:A"],
    edge: "falling",
  });
});

test("without markers the fastest wave is the reference, and a name that repeats becomes an id", async () => {
  const streams = [device(SHORT), device({ ...SHORT, rateHz: 250 })];
  const likely = await proposeStreams(memoryRecording(streams), "square");
  expect(likely).toMatchObject({ reference: "#2:A", targets: ["#1:A"] });
});

test("for blinks the headers decide, and nothing is proposed where no two streams fit", async () => {
  const eeg = device({ ...SHORT, labels: ["Cz", "Fp1"] });
  const eyes = device({ ...SHORT, name: "Eyes", type: "Gaze", labels: ["x", "y"] });
  const likely = await proposeStreams(memoryRecording([eyes, idle(), eeg]), "blink");
  expect(likely).toEqual({ reference: "Device", targets: ["Eyes"] });
  for (const kind of ["square", "blink"] as const) {
    expect(await proposeStreams(memoryRecording([idle(), eeg]), kind)).toBeUndefined();
  }
});

test("steps in gaze are not taken for a square wave", async () => {
  const eyes = device({ ...SHORT, name: "Eyes", type: "Gaze" });
  expect(await proposeStreams(memoryRecording([device(SHORT), eyes]), "square")).toBeUndefined();
});
