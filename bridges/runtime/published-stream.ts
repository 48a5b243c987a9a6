import { describeStream, type StreamSpec } from "../../core/stream/header.js";
import { provenanceOf, withProvenance } from "../../core/stream/provenance.js";
import type { SampleBlock } from "../../core/stream/samples.js";
import type { OpenSink, Sink } from "../../core/stream/sink.js";
import type { CompensationMode } from "../../core/timing/types.js";
import { MAIN_STREAM, type DeviceStream, type SamplesEvent } from "./device.js";
import { FittedTiming } from "./fitted-timing.js";
import type { BridgeOptions } from "./options.js";

export interface Publication {
  name: string;
  compensation: CompensationMode;
  options: BridgeOptions;
  /** The main stream's source id, if this one is to move with it when it is retimed. */
  timeline?: string;
  openSink: OpenSink;
}

/** Samples that arrive together are set apart by this, which a CSV still shows. */
const ARRIVAL_RISE_SECONDS = 1e-5;

/** One stream of a device: its header, its stamps and its sink. */
export class PublishedStream {
  readonly spec: StreamSpec;
  readonly fitted: FittedTiming | undefined;
  sampleCount = 0;
  private readonly sink: Sink;
  private readonly isOutput: boolean;
  private readonly latencyMs: number;
  private readonly compensation: CompensationMode;
  private lastSeconds = -Infinity;

  constructor(
    readonly declared: DeviceStream,
    publication: Publication,
  ) {
    const { timing, nominalRateHz, channels } = declared;
    this.isOutput = timing.kind === "stamped" && timing.isOutput === true;
    this.latencyMs = this.isOutput ? 0 : (publication.options.latencyMs ?? 0);
    this.compensation = publication.compensation;
    if (timing.kind === "fitted") {
      this.fitted = new FittedTiming(
        {
          mode: publication.compensation,
          clock: {
            nominalRateHz,
            ticksPerSample: timing.ticksPerSample,
            tickWrap: timing.tickWrap,
          },
          channels,
          latencySeconds: this.latencyMs / 1000,
        },
        declared.key === MAIN_STREAM,
      );
    }
    this.spec = this.describe(publication);
    this.sink = publication.openSink(this.spec);
  }

  /** `followed` is the stream that this one follows, if it does. */
  publish(event: SamplesEvent, hostSeconds: number, followed?: PublishedStream): void {
    if (event.values.length === 0) return;
    const block =
      this.fitted?.stamp(event, hostSeconds) ?? this.stampEach(event, hostSeconds, followed);
    this.send(block);
  }

  close(): void {
    if (this.fitted) this.send(this.fitted.compensator.flush());
    this.fitted?.record?.finishRow();
    this.sink.close();
  }

  private send(block: SampleBlock): void {
    this.sampleCount += block.stampsSeconds.length;
    if (block.stampsSeconds.length === 0) return;
    this.lastSeconds = block.stampsSeconds.at(-1)!;
    this.sink.push(block);
  }

  /** NaN until it has had a sample. Uncompensated stamps drift, and their events drift with them. */
  private secondsOfSample(samplesAgo: number, isStatus = false): number {
    if (this.compensation === "none" && !isStatus && this.sampleCount > 0)
      return this.lastSeconds - samplesAgo / this.spec.nominalRateHz;
    return this.fitted?.compensator.secondsOfSample(samplesAgo) ?? NaN;
  }

  private stampEach(
    event: SamplesEvent,
    hostSeconds: number,
    followed?: PublishedStream,
  ): SampleBlock {
    const { values, samplesAgo, stampsSeconds: given } = event;
    const { timing } = this.declared;
    const isStatus = timing.kind === "follows" && timing.isStatus;
    const stampsSeconds = new Float64Array(values.length / this.spec.channelCount).map(
      (_, sample) => {
        // Until the followed stream has had a sample, arrival is all that is known.
        const fittedSeconds = followed?.secondsOfSample(samplesAgo?.[sample] ?? 0, isStatus) ?? NaN;
        const seconds = Number.isNaN(fittedSeconds)
          ? (given?.[sample] ?? hostSeconds) - this.latencyMs / 1000
          : fittedSeconds;
        if (given) return seconds;
        // The fit may have moved back since the last event. Two on one sample share its time.
        const riseSeconds = followed && sample > 0 ? 0 : ARRIVAL_RISE_SECONDS;
        return (this.lastSeconds = Math.max(seconds, this.lastSeconds + riseSeconds));
      },
    );
    return { stampsSeconds, values };
  }

  private describe({ name, compensation, options, timeline }: Publication): StreamSpec {
    const { declared } = this;
    const spec = describeStream({
      ...declared,
      name,
      sourceId: ["driftlock", options.computer, options.device, declared.deviceId, declared.key]
        .filter(Boolean)
        .join("-"),
      channels: this.fitted?.compensator.channels ?? declared.channels,
      desc: { ...declared.desc, synchronization: { can_drop_samples: true } },
    });
    // What was done to a relayed stream before still holds for it.
    const before = declared.relayedDesc && provenanceOf({ ...spec, desc: declared.relayedDesc });
    const kept = this.latencyMs === 0 ? before : undefined;
    return withProvenance(
      { ...spec, desc: declared.relayedDesc ?? spec.desc },
      {
        device: options.device,
        emulated: options.emulated || before?.emulated,
        kitId: options.kitId,
        timeline: this.fitted?.record ? spec.sourceId : timeline,
        compensation: this.fitted ? compensation : before?.compensation,
        latencyMs: (before?.latencyMs ?? 0) + this.latencyMs,
        latencyMeasured: this.isOutput
          ? undefined
          : (options.latencyMeasured ?? kept?.latencyMeasured),
        isOutput: this.isOutput || kept?.isOutput,
        resolutionMs: declared.resolutionMs ?? before?.resolutionMs,
      },
    );
  }
}
