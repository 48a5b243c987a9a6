import { LEVEL_LABEL } from "../../../analysis/attention/level.js";
import type {
  FoundStream,
  Inlet,
  ReceivedSamples,
  Transport,
} from "../../../core/lsl/transport.js";
import { channelsOf, type Channel } from "../../../core/stream/channels.js";
import type { StreamHeader } from "../../../core/stream/header.js";
import type { NumberValues, SampleBlock } from "../../../core/stream/samples.js";
import { isMarkerStream } from "../../../core/stream/stream-kinds.js";
import type { PlotMarker, StreamState } from "../state.js";
import { History } from "./history.js";

/** A wider stream, such as video, is counted and not plotted. */
const MAX_DECODED_CHANNELS = 1024;
const BATCH_SECONDS = 0.04;
const BUFFER_SECONDS = 10;
const RATE_WINDOW_SECONDS = 10;
const LEAST_RATE_SECONDS = 2;
const LEAST_SILENCE_SECONDS = 2.5;
const SILENT_SAMPLES = 3;
/** Stamps further than this from their arrival are not on the sender's LSL clock. */
const FOREIGN_SECONDS = 10;
const MAX_MARKER_CHARACTERS = 80;

/** A look at one stream, with its stamps on this host's clock. No recording depends on it. */
export class Tap {
  readonly history = new History();
  readonly listeners = new Set<(block: SampleBlock<NumberValues>) => void>();
  header: StreamHeader;
  /** Empty until it has connected. */
  channels: Channel[] = [];
  private readonly inlet: Inlet;
  private connections = 0;
  private offsetSeconds: number | undefined;
  private shiftSeconds = 0;
  private arrivedSeconds = 0;
  private sampleCount = 0;
  private connected = { hostSeconds: 0, sampleCount: 0 };
  private counts: { stampSeconds: number; sampleCount: number }[] = [];

  constructor(
    private readonly transport: Transport,
    found: FoundStream,
    private readonly onMarker: (marker: PlotMarker) => void,
  ) {
    this.header = found.header;
    this.inlet = transport.openInlet(
      found,
      {
        onConnected: (header) => this.connect(header),
        onClockOffset: ({ offsetSeconds }) => (this.offsetSeconds = offsetSeconds),
        onSamples: (samples) => this.receive(samples),
      },
      { batchSeconds: BATCH_SECONDS, maxBufferSeconds: BUFFER_SECONDS },
    );
  }

  /** -1 if it has none such. */
  channelIndex(label: string): number {
    return this.channels.findIndex((channel) => channel.label.toLowerCase() === label);
  }

  status(): NonNullable<StreamState["live"]> {
    const { connections, counts } = this;
    const [first, last] = [counts[0], counts.at(-1)];
    const spanSeconds = first && last ? last.stampSeconds - first.stampSeconds : 0;
    const state = this.state();
    const hasRate = state === "flowing" && spanSeconds >= LEAST_RATE_SECONDS;
    return {
      state,
      rateHz: hasRate ? (last!.sampleCount - first!.sampleCount) / spanSeconds : null,
      hasAttention: this.header.format !== "string" && this.channelIndex(LEVEL_LABEL) >= 0,
      connections,
    };
  }

  close(): Promise<void> {
    return this.inlet.close();
  }

  private state(): NonNullable<StreamState["live"]>["state"] {
    const { state } = this.inlet.stats();
    if (state !== "connected") return state === "connecting" ? state : "lost";
    const silenceSeconds = Math.max(
      LEAST_SILENCE_SECONDS,
      SILENT_SAMPLES / this.header.nominalRateHz,
    );
    const quietSeconds = this.transport.clock.nowSeconds() - this.arrivedSeconds;
    return quietSeconds > silenceSeconds ? "silent" : "flowing";
  }

  private connect(header: StreamHeader): void {
    this.header = header;
    this.channels = header.channelCount > MAX_DECODED_CHANNELS ? [] : channelsOf(header);
    this.connections++;
    this.arrivedSeconds = this.transport.clock.nowSeconds();
    this.connected = { hostSeconds: this.arrivedSeconds, sampleCount: this.sampleCount };
    this.counts = [];
  }

  private count({ stampsSeconds }: ReceivedSamples): void {
    const stampSeconds = stampsSeconds.at(-1)!;
    this.sampleCount += stampsSeconds.length;
    if (this.state() === "silent" || stampSeconds < (this.counts.at(-1)?.stampSeconds ?? -Infinity))
      this.counts = [];
    this.counts.push({ stampSeconds, sampleCount: this.sampleCount });
    while (
      this.counts.length > 2 &&
      stampSeconds - this.counts[1]!.stampSeconds > RATE_WINDOW_SECONDS
    )
      this.counts.shift();
  }

  /** Stamps on some other clock are placed by their arrival, so that they can be seen at all. */
  private placeOnHostClock(stampsSeconds: Float64Array): Float64Array {
    const ageSeconds = this.arrivedSeconds - stampsSeconds.at(-1)!;
    if (!Number.isFinite(ageSeconds)) return stampsSeconds.map(() => this.arrivedSeconds);
    const fits = (shiftSeconds: number) => Math.abs(ageSeconds - shiftSeconds) < FOREIGN_SECONDS;
    if (this.offsetSeconds !== undefined && fits(this.offsetSeconds))
      this.shiftSeconds = this.offsetSeconds;
    else if (!fits(this.shiftSeconds)) this.shiftSeconds = ageSeconds;
    return stampsSeconds.map((seconds) => seconds + this.shiftSeconds);
  }

  private receive(samples: ReceivedSamples): void {
    if (samples.stampsSeconds.length === 0) return;
    this.count(samples);
    this.arrivedSeconds = this.transport.clock.nowSeconds();
    if (this.channels.length === 0) return;
    const { values } = samples.decode();
    const stampsSeconds = this.placeOnHostClock(samples.stampsSeconds);
    const effectiveRateHz =
      (this.sampleCount - this.connected.sampleCount) /
      (this.arrivedSeconds - this.connected.hostSeconds);
    if (isMarkerStream({ header: this.header, effectiveRateHz })) {
      stampsSeconds.forEach((hostSeconds, at) => {
        const text = String(values[at * this.channels.length]).slice(0, MAX_MARKER_CHARACTERS);
        this.onMarker({ hostSeconds, text });
      });
    }
    if (Array.isArray(values)) return;
    const numbers = values instanceof BigInt64Array ? Float64Array.from(values, Number) : values;
    const block = { stampsSeconds, values: numbers };
    this.history.push(block);
    for (const listener of this.listeners) listener(block);
  }
}
