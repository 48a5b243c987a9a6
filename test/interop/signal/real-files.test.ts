import { expect } from "vitest";
import { cleanRecording } from "../../../analysis/clean/clean-recording.js";
import { openRecording } from "../../../core/formats/open.js";
import { readAll } from "../../core/formats/recordings.js";
import { largestDifference } from "../../analysis/derive.js";
import { scratchPath } from "../../support/scratch.js";
import { referencePath, testWithSamples } from "../peers.js";

testWithSamples.each([
  ["xdf/clock-resets.xdf", 0, 8],
  ["xdf/emotiv-openvibe-foreign-clock.xdf", 0, 14],
  ["xdf/muse-duplicate-names.xdf", 0, 4],
  ["xdf/openbci-truncated.xdf", 0, 16],
  ["xdf/unicorn-light-sensor-markers.xdf", 0, 8],
  ["emotiv/cortex-eeg-14ch-128hz.csv", 2, 14],
  ["emotiv/epocx-128hz-a.csv", 2, 14],
  ["emotiv/insight-128hz-interpolated-a.csv", 3, 5],
])(
  "with no settings, %s has only its EEG changed: from channel %d, %d of them",
  async (file, first, count) => {
    const [recording, path] = [
      await openRecording(referencePath(`samples/${file}`)),
      scratchPath("out.xdf"),
    ];
    const { derived } = await cleanRecording(recording, path).finally(() => recording.close());
    const { streams } = await readAll(path);
    const clean = streams.find(({ name }) => name === derived[0].streams[0].name)!;
    const raw = streams.find(
      ({ name, header }) => name === derived[0].source && header.type === clean.header.type,
    )!;
    expect(largestDifference(clean.times, raw.times)).toBeLessThan(1e-6);
    const changed = [...raw.labels.keys()].filter((channel) =>
      raw.rows.some((row, at) => !Object.is(row[channel], clean.rows[at][channel])),
    );
    expect(changed).toEqual(Array.from({ length: count }, (_, index) => first + index));
    expect(
      clean.rows.every((row) => changed.every((channel) => Number.isFinite(row[channel]))),
    ).toBe(true);
  },
);
