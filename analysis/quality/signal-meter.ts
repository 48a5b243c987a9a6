import { median } from "../../core/statistics.js";
import { channelKinds, type ChannelKind } from "../../core/stream/channel-kinds.js";
import { channelsOf } from "../../core/stream/channels.js";
import type { StreamSpec } from "../../core/stream/header.js";
import type { SampleBlock } from "../../core/stream/samples.js";
import { microvoltsAtOne } from "../../core/stream/units.js";
import { Levels } from "./levels.js";
import {
  FLAT,
  HUM,
  MOST_MEASURED_CHANNELS,
  NOISY,
  SLOWEST_EEG_HZ,
  SLOWEST_JUDGED_HZ,
  SPECTRUM_RATE_HZ,
  WINDOW_SECONDS,
} from "./limits.js";
import { asNumbers } from "./numbers.js";
import { amplitudeOf, mainsLinesOf, periodogram, type Spectrum } from "./spectrum.js";

/** From worst to least. A window has the first that applies. */
export const CHANNEL_FAULTS = ["missing", "flat", "clipped", "noisy", "hum"] as const;
export type ChannelFault = (typeof CHANNEL_FAULTS)[number];

export interface ChannelWindow {
  /** The channel's index in the stream. */
  index: number;
  status: ChannelFault | "good";
  /** EEG only, like the next two: the RMS in the EEG band, in the channel's unit. */
  amplitude?: number;
  /** The RMS of the stronger mains line, if it stands out. */
  hum?: number;
  spectrum?: Spectrum;
}

export interface QualityWindow {
  fromSeconds: number;
  toSeconds: number;
  channels: ChannelWindow[];
}

/** These always move while the sensor is attached. Any other channel may rest. */
const JUDGED_KINDS: readonly ChannelKind[] = ["eeg", "ecg", "ppg"];
/** So many samples stay in the processor's cache while one channel after another is taken from them. */
const TILE_SAMPLES = 64;
interface JudgedChannel {
  index: number;
  microvolts: number | undefined;
  levels: Levels;
  /** EEG's samples in this window. */
  held: Float64Array | undefined;
}

function eegStatus(
  { amplitude = NaN, hum = 0 }: ChannelWindow,
  usualAmplitude: number,
  microvolts = NaN,
): ChannelWindow["status"] {
  // Without a unit, or without other channels, the comparisons that need them are false.
  const size = amplitude * microvolts;
  if (size < FLAT.microvolts && usualAmplitude * microvolts > FLAT.besideMicrovolts) return "flat";
  const standsOut = amplitude > NOISY.timesMedian * usualAmplitude;
  if (size > NOISY.microvolts || (standsOut && !(size < NOISY.relativeFromMicrovolts)))
    return "noisy";
  return hum > HUM.strongTimesAmplitude * amplitude ? "hum" : "good";
}

/**
 * Judges a stream's EEG, ECG and pulse channels, live or stored, in windows of about 2 s. The result
 * does not depend on how the samples are cut into blocks.
 */
export class SignalMeter {
  private readonly channels: JudgedChannel[];
  private readonly channelCount: number;
  private readonly windowSamples: number;
  /** This many samples are averaged into one before the spectrum is taken. */
  private readonly factor: number;
  private readonly transform: ((values: Float64Array) => Spectrum) | undefined;
  private filled = 0;
  private fromSeconds = NaN;

  constructor(
    spec: StreamSpec,
    rateHz: number,
    private readonly onWindow: (window: QualityWindow) => void,
  ) {
    this.channelCount = spec.channelCount;
    const canBeJudged =
      spec.format !== "string" &&
      spec.channelCount <= MOST_MEASURED_CHANNELS &&
      rateHz >= SLOWEST_JUDGED_HZ &&
      Number.isFinite(rateHz);
    this.factor = Math.max(Math.floor(rateHz / SPECTRUM_RATE_HZ), 1);
    const size = 2 ** Math.round(Math.log2((WINDOW_SECONDS * rateHz) / this.factor));
    this.windowSamples = size * this.factor;
    const kinds = canBeJudged ? channelKinds(spec).kinds : [];
    const described = canBeJudged ? channelsOf(spec) : [];
    const hasSpectrum = kinds.includes("eeg") && rateHz >= SLOWEST_EEG_HZ;
    this.transform = hasSpectrum ? periodogram(size, rateHz / this.factor) : undefined;
    this.channels = kinds.flatMap((kind, index) => {
      if (!JUDGED_KINDS.includes(kind)) return [];
      const held = hasSpectrum && kind === "eeg" ? new Float64Array(size) : undefined;
      return { index, microvolts: microvoltsAtOne(described[index]!), levels: new Levels(), held };
    });
  }

  add({ stampsSeconds, values }: SampleBlock): void {
    if (this.channels.length === 0) return;
    const numbers = asNumbers(values);
    for (let done = 0; done < stampsSeconds.length;) {
      if (this.filled === 0) this.fromSeconds = stampsSeconds[done]!;
      const count = Math.min(
        stampsSeconds.length - done,
        this.windowSamples - this.filled,
        TILE_SAMPLES,
      );
      for (const channel of this.channels) this.take(channel, numbers, done, count);
      done += count;
      this.filled += count;
      if (this.filled === this.windowSamples) this.finishWindow(stampsSeconds[done - 1]!);
    }
  }

  private take(channel: JudgedChannel, numbers: Float64Array, first: number, count: number): void {
    const { channelCount, factor, filled } = this;
    const { index, levels, held } = channel;
    const from = first * channelCount + index;
    levels.add(numbers, from, from + count * channelCount, channelCount);
    if (!held) return;
    if (factor === 1) {
      for (let at = 0; at < count; at++) held[filled + at] = numbers[from + at * channelCount]!;
      return;
    }
    for (let at = 0; at < count; at++)
      held[Math.floor((filled + at) / factor)]! += numbers[from + at * channelCount]! / factor;
  }

  private measure({ index, levels, held }: JudgedChannel): ChannelWindow {
    const status = levels.fault() ?? "good";
    if (!held || status === "flat" || status === "missing") return { index, status };
    if (levels.invalidCount > 0) holdOverInvalid(held);
    const spectrum = this.transform!(held);
    const lines = mainsLinesOf(spectrum).filter(({ standsOut }) => standsOut);
    const hum = lines.length > 0 ? Math.max(...lines.map(({ rms }) => rms)) : undefined;
    return { index, status, amplitude: amplitudeOf(spectrum), hum, spectrum };
  }

  private finishWindow(toSeconds: number): void {
    const channels = this.channels.map((channel) => this.measure(channel));
    const amplitudes = channels.flatMap(({ amplitude }) => amplitude ?? []);
    const usual = amplitudes.length >= NOISY.channels ? median(amplitudes) : NaN;
    for (const [at, channel] of this.channels.entries()) {
      const measured = channels[at]!;
      if (measured.status === "good")
        measured.status = eegStatus(measured, usual, channel.microvolts);
      channel.levels = new Levels();
      channel.held?.fill(0);
    }
    this.filled = 0;
    this.onWindow({ fromSeconds: this.fromSeconds, toSeconds, channels });
  }
}

/** A few lost values must not cost a window its spectrum. */
function holdOverInvalid(values: Float64Array): void {
  let last = values.find(Number.isFinite) ?? 0;
  for (let at = 0; at < values.length; at++) {
    if (Number.isFinite(values[at])) last = values[at]!;
    else values[at] = last;
  }
}
