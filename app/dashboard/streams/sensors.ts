// How well each sensor sits, by the meters and limits of the quality report.
import { PROFILES } from "../../../analysis/heart/peaks.js";
import { HEART_WINDOW_SECONDS, HeartTracker } from "../../../analysis/heart/tracker.js";
import { GAZE, GazeMeter, marksLostGaze } from "../../../analysis/quality/gaze.js";
import { GsrMeter } from "../../../analysis/quality/gsr.js";
import {
  GSR_IN_RANGE,
  GSR_RANGE_MICROSIEMENS,
  SLOWEST_JUDGED_HZ,
  VALID_GAZE,
  WINDOW_SECONDS,
} from "../../../analysis/quality/limits.js";
import { SignalMeter, type QualityWindow } from "../../../analysis/quality/signal-meter.js";
import { median } from "../../../core/statistics.js";
import { channelKinds } from "../../../core/stream/channel-kinds.js";
import { channelsOf, type Channel } from "../../../core/stream/channels.js";
import type { StreamSpec } from "../../../core/stream/header.js";
import type { NumberValues, SampleBlock } from "../../../core/stream/samples.js";
import { gazeChannels } from "../../../core/stream/stream-kinds.js";
import { microvoltsAtOne } from "../../../core/stream/units.js";
import { listed, percent, rough } from "../../../sync-tests/quality/wording.js";
import type { Electrode, SensorState } from "../state.js";

type Block = SampleBlock<NumberValues>;
type Reading = SensorState extends infer Each
  ? Each extends SensorState
    ? Omit<Each, "streamId">
    : never
  : never;
/** A device's own grade of each electrode, by label: from 0, no contact, to 4. */
export type Grades = ReadonlyMap<string, number>;

export interface Sensor {
  add(block: Block): void;
  read(grades: Grades): Reading;
}

/** A status must stand in most of these windows, so that one swallow does not turn the map red. */
const EEG_WINDOWS = 3;
const CONTACT_GRADES = { good: 4, fair: 2 };
const GAZE_SECONDS = 10;
const TRAIL = { seconds: 1, points: 30 };
const MEASURING = { state: "pending", text: "Measuring…" } as const;

function column({ stampsSeconds, values }: Block, index: number): Float64Array {
  const width = values.length / stampsSeconds.length;
  return stampsSeconds.map((_, at) => values[at * width + index]!);
}

/** A fault that shows in the signal outranks a device's word that the contact is good. */
function electrodeStatus(
  measured: Electrode["status"],
  grade: number | undefined,
): Electrode["status"] {
  if (grade === undefined) return measured;
  if (!(grade >= CONTACT_GRADES.fair)) return "poor contact";
  if (measured !== "good" && measured !== "unknown") return measured;
  return grade >= CONTACT_GRADES.good ? "good" : "fair contact";
}

function spectrumOf({ channels }: QualityWindow) {
  const spectra = channels.flatMap(({ spectrum }) => spectrum ?? []);
  const usual = (_: number, bin: number) =>
    +(10 * Math.log10(median(spectra.map(({ density }) => density[bin]!)))).toFixed(1);
  return spectra[0] && { binHz: spectra[0].binHz, decibels: Array.from(spectra[0].density, usual) };
}

function eegSensor(header: StreamSpec, channels: Channel[], indices: number[]): Sensor {
  let windows: Map<number, Electrode["status"]>[] = [];
  let spectrum: ReturnType<typeof spectrumOf>;
  const meter = new SignalMeter(header, header.nominalRateHz, (window) => {
    const statuses = new Map(window.channels.map(({ index, status }) => [index, status]));
    windows = [statuses, ...windows].slice(0, EEG_WINDOWS);
    spectrum = spectrumOf(window);
  });
  const measured = (index: number): Electrode["status"] => {
    const statuses = windows.map((window) => window.get(index) ?? "unknown");
    const faults = statuses.filter((status) => status !== "good");
    return statuses.length === 0
      ? "unknown"
      : faults.length >= statuses.length / 2
        ? faults[0]!
        : "good";
  };
  return {
    add: (block) => meter.add(block),
    read(grades) {
      const electrodes = indices.map((index) => {
        const { label } = channels[index]!;
        return { label, status: electrodeStatus(measured(index), grades.get(label)) };
      });
      const hasContact = electrodes.some(({ label }) => grades.has(label));
      const shown = { kind: "eeg", electrodes, hasContact, spectrum } as const;
      const statuses = [...new Set(electrodes.map(({ status }) => status))].filter(
        (each) => each !== "good",
      );
      if (!(header.nominalRateHz >= SLOWEST_JUDGED_HZ))
        return {
          ...shown,
          state: "warning",
          text: "The EEG's rate is too low, or not declared, so it cannot be checked.",
        };
      if (windows.length === 0) return { ...shown, ...MEASURING };
      const sentences = statuses.map((status) => {
        const labels = electrodes
          .filter((each) => each.status === status)
          .map(({ label }) => label);
        return `${listed(labels, 5)}: ${status === "hum" ? "mains hum" : status}.`;
      });
      const isMild = statuses.every((status) => status === "hum" || status === "fair contact");
      if (sentences.length > 0)
        return { ...shown, state: isMild ? "warning" : "failed", text: sentences.join(" ") };
      const text =
        indices.length > 1
          ? `All ${indices.length} electrodes are good.`
          : "The electrode is good.";
      const hasUnit = indices.some((index) => microvoltsAtOne(channels[index]!));
      const limited =
        "No problem was found. The stream declares no unit, so noise on all electrodes at once would be missed.";
      return { ...shown, state: "passed", text: hasUnit ? text : limited };
    },
  };
}

function gsrSensor(channel: Channel, index: number): Sensor {
  let meter = new GsrMeter(channel);
  let fromSeconds: number | undefined;
  let result: ReturnType<GsrMeter["result"]> | undefined;
  return {
    add(block) {
      meter.add(column(block, index));
      const seconds = block.stampsSeconds.at(-1)!;
      if (Math.abs(seconds - (fromSeconds ??= seconds)) < WINDOW_SECONDS) return;
      [result, meter, fromSeconds] = [meter.result(), new GsrMeter(channel), seconds];
    },
    read() {
      const kind = "gsr";
      if (!result) return { kind, ...MEASURING };
      const { inRangeShare, medianMicrosiemens } = result;
      if (inRangeShare === null)
        return {
          kind,
          state: "warning",
          text: "Skin conductance has no known unit, so it cannot be checked.",
        };
      const figure = medianMicrosiemens === null ? undefined : `${rough(medianMicrosiemens)} µS`;
      const range = `its range, ${GSR_RANGE_MICROSIEMENS.from} to ${GSR_RANGE_MICROSIEMENS.to} µS`;
      return inRangeShare >= GSR_IN_RANGE.warningShare
        ? { kind, figure, state: "passed", text: `Skin conductance is within ${range}.` }
        : {
            kind,
            figure,
            state: "failed",
            text: `Skin conductance is outside ${range}. Check its electrodes.`,
          };
    },
  };
}

function pulseSensor(signal: "ecg" | "ppg", rateHz: number, index: number): Sensor {
  const kind = "pulse";
  if (rateHz < PROFILES[signal].leastRateHz) {
    const text = "The rate is too low to look for a pulse.";
    return { add() {}, read: () => ({ kind, state: "warning", text }) };
  }
  const tracker = new HeartTracker(signal, rateHz, HEART_WINDOW_SECONDS);
  let [rateBpm, readings] = [NaN, 0];
  return {
    add(block) {
      for (const reading of tracker.push(block.stampsSeconds, column(block, index)).readings)
        [rateBpm, readings] = [reading.rateBpm, readings + 1];
    },
    read() {
      if (Number.isFinite(rateBpm))
        return {
          kind,
          state: "passed",
          figure: `${rateBpm.toFixed(0)} bpm`,
          text: "A pulse was found.",
        };
      if (readings <= HEART_WINDOW_SECONDS)
        return { kind, state: "pending", text: "Looking for a pulse…" };
      return {
        kind,
        state: "failed",
        text: "No pulse was found. Adjust the sensor and keep it still.",
      };
    },
  };
}

function gazeSensor(header: StreamSpec, indices: number[], unit: string | undefined): Sensor {
  const meter = new GazeMeter(header.channelCount, indices);
  let samples: { seconds: number; state: number; point?: [number, number] }[] = [];
  return {
    add(block) {
      const { stampsSeconds, values } = block;
      meter.add(block).forEach((state, at) => {
        const valueOf = (place: number) => values[at * header.channelCount + indices[place]!]!;
        // The first eye that is seen. Each has its x and then its y.
        const eye = [0, 2].find(
          (x) => x + 1 < indices.length && ![valueOf(x), valueOf(x + 1)].every(marksLostGaze),
        );
        const isSeen = eye !== undefined && state !== GAZE.lost;
        samples.push({
          seconds: stampsSeconds[at]!,
          state,
          point: isSeen ? [valueOf(eye), valueOf(eye + 1)] : undefined,
        });
      });
      const lastSeconds = stampsSeconds.at(-1)!;
      if (Math.abs(lastSeconds - samples[0]!.seconds) > GAZE_SECONDS + 1)
        samples = samples.filter(({ seconds }) => Math.abs(lastSeconds - seconds) <= GAZE_SECONDS);
    },
    read() {
      const lastSeconds = samples.at(-1)?.seconds ?? NaN;
      const recent = samples.filter(({ seconds }) => lastSeconds - seconds < TRAIL.seconds);
      const step = Math.ceil(recent.length / TRAIL.points);
      const trail = recent.flatMap(({ point }, at) =>
        point && (recent.length - 1 - at) % step === 0 ? [point] : [],
      );
      const shown = { kind: "gaze", unit, trail } as const;
      if (!(lastSeconds - (samples[0]?.seconds ?? NaN) >= WINDOW_SECONDS))
        return { ...shown, ...MEASURING };
      const isHeldLost = meter.isHeldLost();
      const valid = samples.filter(
        ({ state }) => state === GAZE.seen || (state === GAZE.held && !isHeldLost),
      );
      const share = valid.length / samples.length;
      const figure = `${percent(share)} valid`;
      return share >= VALID_GAZE.warningShare
        ? { ...shown, figure, state: "passed", text: "The tracker sees the eyes." }
        : {
            ...shown,
            figure,
            state: "failed",
            text: `Only ${percent(share)} of the gaze samples are valid. Adjust the distance and the lighting.`,
          };
    },
  };
}

/** One for each kind of sensor that the stream's header tells of. */
export function sensorsOf(header: StreamSpec): Sensor[] {
  if (header.format === "string") return [];
  const { kinds } = channelKinds(header);
  const channels = channelsOf(header);
  const eeg = kinds.flatMap((kind, index) => (kind === "eeg" ? [index] : []));
  const gsr = kinds.indexOf("gsr");
  const heart = (["ecg", "ppg"] as const).find((kind) => kinds.includes(kind));
  const gaze = gazeChannels(header);
  return [
    eeg.length > 0 && eegSensor(header, channels, eeg),
    gsr >= 0 && gsrSensor(channels[gsr]!, gsr),
    heart && pulseSensor(heart, header.nominalRateHz, kinds.indexOf(heart)),
    gaze.length > 0 && gazeSensor(header, gaze, channels[gaze[0]!]!.unit),
  ].flatMap((sensor) => sensor || []);
}
