import { UserError } from "../../core/errors.js";
import { channelsOf } from "../../core/stream/channels.js";
import { PROFILES, type HeartSignal } from "../heart/peaks.js";
import {
  HEART_WINDOW_SECONDS,
  HeartTracker,
  leastHeartSamples,
  readingEverySamples,
  type HeartFindings,
} from "../heart/tracker.js";
import { IntervalStatistics } from "../heart/variability.js";
import type { Derivation, OutputFrames, Source } from "./derivation.js";
import { derivedSpec } from "./derived-header.js";

/** A reading comes once the second after it is in. */
const READING_WAIT_SECONDS = 1;

function framesOf<Key extends string>(
  output: number,
  rows: readonly Record<Key | "seconds", number>[],
  keys: Key[],
): OutputFrames {
  const column = (key: Key | "seconds") => Float64Array.from(rows, (row) => row[key]);
  return { output, stampsSeconds: column("seconds"), channels: keys.map(column) };
}

/** A stream with an event for each beat, and one with heart rate, RMSSD and SDNN once a second. */
export function deriveHeart(
  source: Source,
  channel: number,
  signal: HeartSignal,
  hrvSeconds: number,
): Derivation {
  const { spec, rateHz } = source;
  const { label } = channelsOf(spec)[channel]!;
  const { leastRateHz, bandHz } = PROFILES[signal];
  if (rateHz < leastRateHz) {
    throw new UserError(
      `"${spec.name}" is sampled at ${Number(rateHz.toPrecision(5))} Hz, but finding beats in ${signal.toUpperCase()} needs ${leastRateHz} Hz. Use a higher sampling rate.`,
    );
  }
  const detection = {
    name: "beats",
    channels: label,
    signal,
    high_pass_hz: bandHz[0],
    low_pass_hz: bandHz[1],
  };
  const beats = derivedSpec(source, {
    suffix: "beats",
    type: "Heartbeats",
    nominalRateHz: 0,
    channels: [{ label: "Interval", type: "IBI", unit: "milliseconds" }],
    steps: [detection],
    waitSeconds: HEART_WINDOW_SECONDS,
  });
  const readings = derivedSpec(source, {
    suffix: "heart-rate",
    type: "HeartRate",
    nominalRateHz: rateHz / readingEverySamples(rateHz),
    channels: [
      { label: "HeartRate", type: "HeartRate", unit: "bpm" },
      { label: "RMSSD", type: "HRV", unit: "milliseconds" },
      { label: "SDNN", type: "HRV", unit: "milliseconds" },
    ],
    steps: [
      detection,
      { name: "heart-rate", rate_seconds: HEART_WINDOW_SECONDS, hrv_seconds: hrvSeconds },
    ],
    waitSeconds: READING_WAIT_SECONDS,
  });
  const overall = new IntervalStatistics();
  const publish = (found: HeartFindings): OutputFrames[] => {
    for (const { intervalMs } of found.beats) overall.add(intervalMs);
    return [
      framesOf(0, found.beats, ["intervalMs"]),
      framesOf(1, found.readings, ["rateBpm", "rmssdMs", "sdnnMs"]),
    ];
  };
  return {
    outputs: [beats, readings],
    description: `${label}: beats in ${signal.toUpperCase()}; heart rate over ${HEART_WINDOW_SECONDS} s; RMSSD and SDNN over ${hrvSeconds} s`,
    channels: [channel],
    leastSamples: leastHeartSamples(rateHz),
    begin() {
      const tracker = new HeartTracker(signal, rateHz, hrvSeconds);
      return {
        push: ({ stampsSeconds, channels }) =>
          publish(tracker.push(stampsSeconds, channels[channel]!)),
        end: () => publish(tracker.end()),
      };
    },
    findings: () => ({
      trustedSeconds: overall.totalMs / 1000,
      heartRateBpm: overall.rateBpm,
      rmssdMs: overall.rmssdMs,
      sdnnMs: overall.sdnnMs,
    }),
  };
}
