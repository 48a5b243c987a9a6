import { COMPENSATION_MODES } from "../../../core/timing/types.js";
import { drive } from "../../core/timing/drive.js";

const RATE_HZ = 128;
const TONES_HZ = [10, 40];
/** Their spacing is in step with neither the samples nor the edits. */
const EVENT_EVERY_SECONDS = 1.137;
const PEAK = { afterSeconds: 0.1, sdSeconds: 0.01 };
const SETTLED_SAMPLES = 30 * RATE_HZ;
const WINDOW_SAMPLES = 8 * RATE_HZ;

const bump = (seconds: number) =>
  Math.exp(
    -(((((seconds - PEAK.afterSeconds + 0.5) % EVENT_EVERY_SECONDS) - 0.5) / PEAK.sdSeconds) ** 2) /
      2,
  );

/** What a sine of this frequency leaves unexplained in each window, as a share of the power. */
function leftOver(values: number[], frequencyHz: number): number {
  let left = 0;
  let total = 0;
  for (let from = 0; from + WINDOW_SAMPLES <= values.length; from += WINDOW_SAMPLES) {
    let [ss, sc, cc, vs, vc, vv] = [0, 0, 0, 0, 0, 0];
    for (let index = 0; index < WINDOW_SAMPLES; index++) {
      const angle = (2 * Math.PI * frequencyHz * index) / RATE_HZ;
      const [s, c, v] = [Math.sin(angle), Math.cos(angle), values[from + index]];
      ss += s * s;
      sc += s * c;
      cc += c * c;
      vs += v * s;
      vc += v * c;
      vv += v * v;
    }
    left += vv - (vs * vs * cc - 2 * vs * vc * sc + vc * vc * ss) / (ss * cc - sc * sc);
    total += vv;
  }
  return left / total;
}

/** As an analysis sees it that takes the samples to be at the nominal rate. */
function describeTone(values: number[], toneHz: number, driftPpm: number): string {
  const [{ seenHz, share }] = [toneHz, toneHz / (1 + driftPpm / 1e6)]
    .map((seenHz) => ({ seenHz, share: leftOver(values, seenHz) }))
    .sort((a, b) => a.share - b.share);
  const rest = share < 1e-10 ? "none" : `${(10 * Math.log10(share)).toFixed(0)} dB`;
  return `${seenHz.toFixed(2)} Hz, ${rest}`;
}

/** Samples are averaged by their stamp's distance from the event, in bins of 2 ms. */
function describeAverage(stamps: number[], values: number[]): string {
  const bins = Array.from({ length: 101 }, () => ({ sum: 0, count: 0 }));
  stamps.forEach((seconds, index) => {
    const bin = bins[Math.round((seconds % EVENT_EVERY_SECONDS) * 500)];
    if (!bin) return;
    bin.sum += values[index];
    bin.count++;
  });
  const means = bins.map(({ sum, count }) => sum / count);
  const peak = Math.max(...means);
  return `${(100 * peak).toFixed(0)} %${peak > 0.5 ? ` at ${2 * means.indexOf(peak)} ms` : ""}`;
}

export function effectsOfModes(): string[][] {
  const channels = [
    ...TONES_HZ.map((hz) => (seconds: number) => Math.sin(2 * Math.PI * hz * seconds)),
    bump,
  ].map((value) => ({ label: "EEG", value }));
  const rows = [-1042, -8693].flatMap((driftPpm) =>
    COMPENSATION_MODES.map((mode) => {
      const run = drive({ rateHz: RATE_HZ, wrap: 128, driftPpm, seconds: 1200 }, mode, {
        channels,
      });
      const [stamps, ...columns] = [run.stamps, ...run.columns].map((all) =>
        all.slice(SETTLED_SAMPLES),
      );
      const tones = TONES_HZ.map((hz, index) => describeTone(columns[index], hz, driftPpm));
      return [String(driftPpm), mode, ...tones, describeAverage(stamps, columns[TONES_HZ.length])];
    }),
  );
  const tones = TONES_HZ.map((hz) => `${hz} Hz tone: seen at, distortion`);
  return [["ppm", "mode", ...tones, "average of a peak at 100 ms"], ...rows];
}
