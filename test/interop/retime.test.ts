import { expect } from "vitest";
import { retime } from "../../core/retime/retime.js";
import { scratchPath } from "../support/scratch.js";
import { referencePath, testWithSamples } from "./peers.js";

testWithSamples.each([
  ["xdf/muse-bitalino-square-wave-drift.xdf", "Muse_OPTICS", { oldStamps: "computed" }],
  ["xdf/muse-bitalino-square-wave-drift.xdf", "OpenSignals", { retimed: true, lostSamples: 0 }],
  ["xdf/openbci-truncated.xdf", "obci_eeg1", { retimed: true, lostSamples: 0, gaps: 0 }],
  ["emotiv/cortex-eeg-14ch-128hz.csv", "Timestamp", { oldStamps: "smoothed", lostSamples: 0 }],
  ["cyton/arrivals-90s.csv", "arrival_ms", { trueRate: expect.closeTo(250.325, 1), gaps: 0 }],
])("in %s, retime knows the stamps of %s", async (file, name, expected) => {
  const output = scratchPath(`out${file.slice(-4)}`);
  const { streams } = await retime(referencePath(`samples/${file}`), output);
  expect(streams.find((stream) => stream.name === name)).toMatchObject(expected);
});
