import { readdirSync } from "node:fs";
import { expect } from "vitest";
import { openRecording } from "../../../core/formats/open.js";
import { assessRecording } from "../../../sync-tests/quality/assess.js";
import { renderQualityReport } from "../../../sync-tests/quality/html.js";
import { askPython, referencePath, testWithSamples } from "../peers.js";

/** The problems and warnings of each public recording. Any other is a false alarm. */
const ALARMS: Record<string, string> = {
  "clock-resets.xdf": "file gaps",
  "emotiv-openvibe-foreign-clock.xdf": "foreign-clock late-start",
  "empty-streams.xdf": "empty",
  "minimal.xdf": "file",
  // Nobody wore these devices: they lay in front of a screen.
  "muse-bitalino-square-wave-drift.xdf": "clipped constant flat gsr",
  "muse-duplicate-names.xdf": "empty noisy",
  "non-ascii-units.xdf": "",
  "openbci-truncated.xdf": "file",
  // In these two an EEG channel holds a light sensor.
  "photodiode-ttl-markers-multihost.xdf": "noisy unit",
  "unicorn-light-sensor-markers.xdf": "noisy",
  "polar-imu-bursts.xdf": "",
  "starstim-two-hosts.xdf": "",
  "tobii-gaze-no-footer.xdf": "file",
  "two-channel-string-marker.xdf": "",
};

async function reportOn(path: string) {
  const recording = await openRecording(referencePath(path));
  return assessRecording(recording).finally(() => recording.close());
}

testWithSamples(
  "every sample and case gets a whole, small page, and no false alarm",
  async () => {
    const paths = ["samples/xdf", "cases"].flatMap((folder) =>
      readdirSync(referencePath(folder)).flatMap((name) =>
        /\.xdfz?$/.test(name) ? `${folder}/${name}` : [],
      ),
    );
    const alarms: Record<string, string> = {};
    for (const path of paths) {
      const report = await reportOn(path);
      const page = renderQualityReport(report, path);
      expect(page, path).not.toMatch(/NaN|undefined|Infinity|null/);
      expect(page.length, path).toBeLessThan(250_000);
      const kinds = report.findings.flatMap(({ level, kind }) => (level === "note" ? [] : kind));
      alarms[path.split("/").at(-1)!] = [...new Set(kinds)].sort().join(" ");
    }
    expect(alarms).toMatchObject(ALARMS);
  },
  120_000,
);

testWithSamples("the amplitudes of real EEG are those that SciPy finds", async () => {
  const path = "samples/xdf/openbci-truncated.xdf";
  const expected = await askPython("report/amplitudes.py", [
    referencePath(path),
    "obci_eeg1",
    "256",
  ]);
  const [{ channels, mainsHz }] = (await reportOn(path)).streams;
  expect(mainsHz).toBe(50);
  expect(channels).toHaveLength(16);
  for (const { index, amplitude } of channels)
    expect(amplitude! / expected[index]).toBeCloseTo(1, 3);
});
