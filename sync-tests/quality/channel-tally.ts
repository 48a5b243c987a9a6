import type { Timeline } from "../../core/sampling/timeline.js";
import { ChannelHistory, findMainsHz } from "../../analysis/quality/channel-history.js";
import { GAZE, GazeMeter } from "../../analysis/quality/gaze.js";
import { GsrMeter } from "../../analysis/quality/gsr.js";
import { MISSING_SHARE, WINDOW_SECONDS } from "../../analysis/quality/limits.js";
import { asNumbers } from "../../analysis/quality/numbers.js";
import {
  CHANNEL_FAULTS,
  SignalMeter,
  type QualityWindow,
} from "../../analysis/quality/signal-meter.js";
import type { Spectrum } from "../../analysis/quality/spectrum.js";
import type { RecordedStream } from "../../core/formats/recording.js";
import { quantile } from "../../core/statistics.js";
import { channelKinds, channelRoles, type ChannelKind } from "../../core/stream/channel-kinds.js";
import { channelsOf, type Channel } from "../../core/stream/channels.js";
import { channelNumbers, type SampleBlock, type SampleValues } from "../../core/stream/samples.js";
import { gazeChannels } from "../../core/stream/stream-kinds.js";
import { microvoltsAtOne } from "../../core/stream/units.js";
import { Envelopes } from "./envelopes.js";
import { MarkerTally } from "./marker-tally.js";
import type { ChannelQuality, MarkerCounts, StreamPlots, StreamQuality } from "./result.js";
import { PART_COUNT, emptyParts, partAt, seriesOf } from "./timeline.js";

const MOST_TRACES = 8;
const MOST_TRIGGER_CHANNELS = 16;
const STATUSES = [...CHANNEL_FAULTS, "good"] as const;

interface Judged {
  history: ChannelHistory;
  /** For each part, how many windows had each status. */
  counts: Uint32Array;
}

/** A part shows the fault that it has most, unless three quarters of it are good. */
function lettersOf({ counts }: Judged): string {
  return Array.from({ length: PART_COUNT }, (_, part) => {
    const faults = [...counts.subarray(part * STATUSES.length, (part + 1) * STATUSES.length)];
    const [good, bad] = [faults.pop()!, faults.reduce((sum, count) => sum + count)];
    if (bad + good === 0) return " ";
    return good > 3 * bad ? "g" : STATUSES[faults.indexOf(Math.max(...faults))]![0];
  }).join("");
}

function spreadOver<Item>(items: readonly Item[], most: number): Item[] {
  const length = Math.min(items.length, most);
  return Array.from({ length }, (_, at) => items[Math.floor((at * items.length) / length)]!);
}

/** Measures the values of one stream of signals. */
export class ChannelTally {
  private readonly channels: Channel[];
  private readonly kinds: ChannelKind[];
  private readonly envelopes: Envelopes;
  private readonly meter: SignalMeter;
  private readonly judged = new Map<number, Judged>();
  private readonly gazeChannels: number[];
  private readonly gaze: GazeMeter | undefined;
  private readonly gazeParts = Object.values(GAZE).map(() => emptyParts());
  private readonly gsr = new Map<number, GsrMeter>();
  private readonly triggers = new Map<number, MarkerTally>();
  private widened = new Float64Array(0);

  constructor(
    private readonly stream: RecordedStream,
    private readonly timeline: Timeline,
  ) {
    const { header, effectiveRateHz } = stream;
    this.channels = channelsOf(header);
    this.kinds = channelKinds(header).kinds;
    this.envelopes = new Envelopes(header.channelCount, timeline);
    this.meter = new SignalMeter(header, effectiveRateHz ?? 0, (window) => this.addWindow(window));
    this.gazeChannels = gazeChannels(header);
    if (this.gazeChannels.length > 0)
      this.gaze = new GazeMeter(header.channelCount, this.gazeChannels);
    for (const [index, role] of channelRoles(header).entries()) {
      if (this.kinds[index] === "gsr") this.gsr.set(index, new GsrMeter(this.channels[index]!));
      if (role === "code" && this.triggers.size < MOST_TRIGGER_CHANNELS)
        this.triggers.set(index, new MarkerTally(timeline));
    }
  }

  add({ stampsSeconds, values }: SampleBlock): void {
    const block = { stampsSeconds, values: this.widen(values) };
    const column = (index: number) => channelNumbers(block.values, this.channels.length, index);
    this.meter.add(block);
    for (const [index, meter] of this.gsr) meter.add(column(index));
    for (const [index, tally] of this.triggers) tally.addCodes(stampsSeconds, column(index));
    for (const [sample, state] of this.gaze?.add(block).entries() ?? []) {
      const part = partAt(this.timeline, stampsSeconds[sample]!);
      if (part >= 0) this.gazeParts[state]![part]!++;
      // A tracker's mark for lost gaze is no position to plot.
      for (const index of state === GAZE.lost ? this.gazeChannels : [])
        block.values[sample * this.channels.length + index] = NaN;
    }
    this.envelopes.add(block);
  }

  /** As doubles, in the same memory each time. */
  private widen(values: SampleValues): Float64Array {
    if (!(values instanceof Float32Array)) return asNumbers(values);
    if (values.length > this.widened.length) this.widened = new Float64Array(values.length);
    this.widened.set(values);
    return this.widened.subarray(0, values.length);
  }

  private addWindow({ fromSeconds, toSeconds, channels }: QualityWindow): void {
    // A window that spans a long gap is drawn where it begins.
    const endSeconds = Math.min(toSeconds, fromSeconds + 2 * WINDOW_SECONDS);
    const [first, last] = [partAt(this.timeline, fromSeconds), partAt(this.timeline, endSeconds)];
    for (const channel of channels) {
      const judged = this.judged.get(channel.index) ?? {
        history: new ChannelHistory(),
        counts: new Uint32Array(PART_COUNT * STATUSES.length),
      };
      this.judged.set(channel.index, judged);
      judged.history.add(channel);
      for (let part = first; part >= 0 && part <= last; part++)
        judged.counts[part * STATUSES.length + STATUSES.indexOf(channel.status)]!++;
    }
  }

  markers(): MarkerCounts[] {
    return [...this.triggers].flatMap(([index, tally]) =>
      tally.result(this.stream.id, this.channels[index]!.label),
    );
  }

  result(): Pick<StreamQuality, "channels" | "mainsHz" | "gaze" | "gsr"> {
    const { sampleCount, sampling } = this.stream;
    const spectra = [...this.spectra()];
    const humming = spectra.filter(([index]) => this.judged.get(index)!.history.status() === "hum");
    const mainsOf = (some: typeof spectra) => findMainsHz(some.map(([, spectrum]) => spectrum));
    const mainsHz = mainsOf(spectra) ?? mainsOf(humming);
    const expected = sampleCount + (sampling?.missingSamples ?? 0);
    return {
      channels: this.channels.map((_, index) => this.channelResult(index, mainsHz)),
      mainsHz,
      gaze: this.gaze ? { validShare: this.gaze.validCount() / expected } : null,
      gsr: [...this.gsr].map(([index, meter]) => ({ index, ...meter.result() })),
    };
  }

  private channelResult(index: number, mainsHz: number | null): ChannelQuality {
    const { label, unit = null } = this.channels[index]!;
    const history = this.judged.get(index)?.history;
    const invalidShare = this.envelopes.invalidCount(index) / this.stream.sampleCount;
    const isMissing = invalidShare > MISSING_SHARE && !this.gaze;
    return {
      index,
      label,
      kind: this.kinds[index]!,
      unit,
      status: history?.status() ?? (isMissing ? "missing" : "unchecked"),
      isConstant: this.envelopes.isConstant(index),
      invalidShare,
      shares: history?.shares() ?? null,
      amplitude: history?.amplitude() ?? null,
      hum: mainsHz === null ? null : (history?.hum(mainsHz) ?? null),
    };
  }

  private spectra(): Map<number, Spectrum> {
    return new Map(
      [...this.judged].flatMap(([index, { history }]) => {
        const spectrum = history.spectrum();
        return spectrum ? [[index, spectrum] as const] : [];
      }),
    );
  }

  private spectrumPlot(): StreamPlots["spectrum"] {
    const spectra = [...this.spectra()];
    if (spectra.length === 0) return undefined;
    const scales = spectra.map(([index]) => microvoltsAtOne(this.channels[index]!));
    const hasUnit = scales.every(Boolean);
    const { binHz, density } = spectra[0]![1];
    const decibelsAt = (bin: number) =>
      spectra.map(
        ([, one], at) => 10 * Math.log10(one.density[bin]! * (hasUnit ? scales[at]! ** 2 : 1)),
      );
    const across = (fraction: number) =>
      seriesOf(density.map((_, bin) => quantile(decibelsAt(bin), fraction)));
    const unit = hasUnit ? "µV" : null;
    return { binHz, unit, low: across(0.1), median: across(0.5), high: across(0.9) };
  }

  /** Each known kind of sensor gets its share of the traces. Other channels only fill up. */
  private tracedChannels(): number[] {
    if (this.gaze) return this.gazeChannels.slice(0, 2);
    const ofKind = (kind: ChannelKind) => this.kinds.flatMap((one, at) => (one === kind ? at : []));
    const sensors = (["gsr", "ppg", "ecg"] as const).flatMap((kind) => spreadOver(ofKind(kind), 2));
    const eeg = spreadOver(ofKind("eeg"), MOST_TRACES - sensors.length);
    const others = eeg.length > 0 ? [] : ofKind("other").slice(0, sensors.length > 0 ? 2 : 4);
    return [...sensors, ...eeg, ...others].sort((a, b) => a - b);
  }

  plots(): Pick<StreamPlots, "traces" | "statuses" | "spectrum" | "validGaze"> {
    const [seen, lost, held] = this.gazeParts as [Float64Array, Float64Array, Float64Array];
    const heldWeight = this.gaze?.isHeldLost() ? 0 : 1;
    const valid = seen.map((n, at) => (n + heldWeight * held[at]!) / (n + held[at]! + lost[at]!));
    return {
      traces: this.tracedChannels().map((index) => ({ index, ...this.envelopes.plot(index) })),
      statuses: [...this.judged].map(([index, judged]) => ({ index, letters: lettersOf(judged) })),
      spectrum: this.spectrumPlot(),
      validGaze: this.gaze && seriesOf(valid),
    };
  }
}
