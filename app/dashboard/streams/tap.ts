import { LEVEL_LABEL } from "../../../analysis/attention/level.js";
import type {
  FoundStream,
  Inlet,
  ReceivedSamples,
  Transport,
} from "../../../core/lsl/transport.js";
import { keepsItsRate } from "../../../core/sampling/limits.js";
import { channelsOf, type Channel } from "../../../core/stream/channels.js";
import type { StreamHeader } from "../../../core/stream/header.js";
import { provenanceOf } from "../../../core/stream/provenance.js";
import type { NumberValues, SampleBlock } from "../../../core/stream/samples.js";
import { isMarkerStream } from "../../../core/stream/stream-kinds.js";
import { markersOf } from "../../../kits/tasks/marker-texts.js";
import { StreamHealth } from "../../../recorder/streams/health.js";
import type { PlotMarker, PlottedChannel, StreamState } from "../state.js";
import { History } from "./history.js";
import { overviewChannels } from "./overview.js";
import { sensorsOf, type Sensor } from "./sensors.js";

/** A wider stream, such as video, is counted and not plotted. */
export const MAX_DECODED_CHANNELS = 1024;
const BATCH_SECONDS = 0.04;
const BUFFER_SECONDS = 10;
/** A rate is shown after this long. One that is not the declared rate needs longer to be believed. */
const RATE_SECONDS = { least: 2, doubtful: 10 };
/** The newest stamps may yet catch up, so a gap counts once it has stood this long. */
const GAP_STANDS_SECONDS = 1;
const RECENT_LOSS_SECONDS = 10;
/** Stamps further than this from their arrival are not on the sender's LSL clock. */
const FOREIGN_SECONDS = 10;

/** A look at one stream, with its stamps on this host's clock. No recording depends on it. */
export class Tap {
  readonly history = new History();
  readonly listeners = new Set<(block: SampleBlock<NumberValues>) => void>();
  header: StreamHeader;
  /** Empty until it has connected. */
  channels: Channel[] = [];
  sensors: Sensor[] = [];
  /** Of the newest sample. */
  lastValues: ArrayLike<number> = [];
  private overview: PlottedChannel[] = [];
  private readonly inlet: Inlet;
  /** The recorder's judge, so that both give a stream the same state, rate and gaps. */
  private readonly health: StreamHealth;
  private gaps = { count: 0, grewSeconds: -Infinity };
  private connections = 0;
  private offsetSeconds: number | undefined;
  private shiftSeconds = 0;
  private arrivedSeconds = 0;
  private sampleCount = 0;
  private connected = { hostSeconds: 0, sampleCount: 0 };

  constructor(
    private readonly transport: Transport,
    found: FoundStream,
    private readonly onMarker: (marker: PlotMarker) => void,
  ) {
    this.header = found.header;
    this.health = new StreamHealth(found.header, transport.clock, () => undefined);
    this.inlet = transport.openInlet(
      found,
      {
        onConnected: (header) => this.connect(header),
        onClockOffset: ({ offsetSeconds }) => (this.offsetSeconds = offsetSeconds),
        onLost: (reason, isUnanswered) => this.health.lost(reason, isUnanswered),
        onSamples: (samples) => this.receive(samples),
      },
      { batchSeconds: BATCH_SECONDS, maxBufferSeconds: BUFFER_SECONDS },
    );
  }

  /** -1 if it has none such. */
  channelIndex(label: string): number {
    return this.channels.findIndex((channel) => channel.label.toLowerCase() === label);
  }

  /** To be called a few times a second. */
  check(): void {
    this.health.check();
  }

  get holdsMarkers(): boolean {
    return this.health.holdsMarkers;
  }

  get isFlowing(): boolean {
    return this.health.state === "recording";
  }

  status(): NonNullable<StreamState["live"]> {
    const { connections, overview, header } = this;
    const { state, hasEnded, effectiveRateHz, gaps, gapSeconds } = this.health.status(0);
    const nowSeconds = this.transport.clock.nowSeconds();
    const seconds = this.arrivedSeconds - this.connected.hostSeconds;
    const isAsDeclared = keepsItsRate(header.nominalRateHz, effectiveRateHz);
    const hasRate = this.isFlowing && seconds >= RATE_SECONDS[isAsDeclared ? "least" : "doubtful"];
    if (gaps > this.gaps.count) this.gaps.grewSeconds = nowSeconds;
    if (gaps < this.gaps.count) this.gaps.grewSeconds = -Infinity;
    this.gaps.count = gaps;
    const sinceSeconds = nowSeconds - this.gaps.grewSeconds;
    return {
      state: state === "recording" ? "flowing" : state,
      hasEnded,
      rateHz: hasRate ? effectiveRateHz : null,
      gaps,
      gapSeconds,
      isLosing: sinceSeconds > GAP_STANDS_SECONDS && sinceSeconds < RECENT_LOSS_SECONDS,
      isEmulated: provenanceOf(header).emulated ?? false,
      overview,
      hasAttention: header.format !== "string" && this.channelIndex(LEVEL_LABEL) >= 0,
      connections,
    };
  }

  close(): Promise<void> {
    return this.inlet.close();
  }

  private connect(header: StreamHeader): void {
    this.header = header;
    this.channels = header.channelCount > MAX_DECODED_CHANNELS ? [] : channelsOf(header);
    this.connections++;
    this.arrivedSeconds = this.transport.clock.nowSeconds();
    this.connected = { hostSeconds: this.arrivedSeconds, sampleCount: this.sampleCount };
    this.health.connected(header);
    this.overview = this.channels.length > 0 ? overviewChannels(header) : [];
    this.resetSensors();
  }

  private resetSensors(): void {
    this.sensors = this.channels.length > 0 ? sensorsOf(this.header) : [];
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
    // What was measured before an outage may be of another participant.
    if (this.health.state === "silent") this.resetSensors();
    this.health.received(samples.stampsSeconds);
    this.health.kept(samples.stampsSeconds);
    this.sampleCount += samples.stampsSeconds.length;
    this.arrivedSeconds = this.transport.clock.nowSeconds();
    if (this.channels.length === 0) return;
    const { values } = samples.decode();
    const stampsSeconds = this.placeOnHostClock(samples.stampsSeconds);
    const effectiveRateHz =
      (this.sampleCount - this.connected.sampleCount) /
      (this.arrivedSeconds - this.connected.hostSeconds);
    if (isMarkerStream({ header: this.header, effectiveRateHz })) {
      for (const { text, stampSeconds } of markersOf({ stampsSeconds, values }))
        this.onMarker({ text, hostSeconds: stampSeconds });
    }
    if (Array.isArray(values)) return;
    const numbers = values instanceof BigInt64Array ? Float64Array.from(values, Number) : values;
    const block = { stampsSeconds, values: numbers };
    this.history.push(block);
    this.lastValues = numbers.subarray(-this.channels.length);
    for (const sensor of this.sensors) sensor.add(block);
    for (const listener of this.listeners) listener(block);
  }
}
