import { isDeepStrictEqual } from "node:util";
import type { StreamSpec } from "../../core/stream/header.js";
import { provenanceOf } from "../../core/stream/provenance.js";
import type { DerivedStreams } from "../../analysis/live/derived-streams.js";
import { ARRIVALS_STREAM, arrivalsStream } from "./arrival-record.js";
import {
  MAIN_STREAM,
  type BridgeDefinition,
  type Decoder,
  type DeviceEvent,
  type DeviceStream,
  type PipelineOutput,
  type SamplesEvent,
} from "./device.js";
import type { TimingStatus } from "./fitted-timing.js";
import type { BridgeOptions } from "./options.js";
import type { Sink } from "../../core/stream/sink.js";
import { PublishedStream } from "./published-stream.js";
import { parseSettings } from "./settings.js";
import { timingSample, timingStream } from "./timing-stream.js";

export interface PipelineStatus {
  /** The main stream comes first. */
  streams: { name: string; type: string; sampleCount: number }[];
  discardedBytes: number;
  batteryPercent?: number;
  contactPercent?: number;
  /** Of the main stream, if its clock is fitted. */
  timing?: TimingStatus;
}

/** Bytes to stamped samples. It reads no clock, so live data and a capture take the same path. */
export class Pipeline<Settings> {
  readonly settings: Settings;
  readonly memory = {};
  /** When the device last showed that it was streaming. */
  lastSignHostSeconds = -Infinity;
  private readonly streams = new Map<string, PublishedStream>();
  private decoder: Decoder | undefined;
  private derived: DerivedStreams | undefined;
  private isEmulated = false;
  private discardedBytes = 0;
  private batteryPercent: number | undefined;
  private contactPercent: number | undefined;
  private nextAuditHostSeconds: number | undefined;
  private hadClockProblem = false;

  constructor(
    private readonly definition: BridgeDefinition<Settings>,
    private readonly options: BridgeOptions,
    private readonly output: PipelineOutput,
  ) {
    this.settings = parseSettings(definition.settings, options.settings);
  }

  async beginConnection(): Promise<void> {
    this.decoder = await this.definition.createDecoder(this.settings, this.memory);
    for (const stream of this.streams.values()) stream.fitted?.reconnect();
  }

  /** Returns the replies among the bytes. */
  receive(bytes: Uint8Array, lane: number, hostSeconds: number): unknown[] {
    const replies: unknown[] = [];
    for (const event of this.decoder?.feed(bytes, lane) ?? []) {
      if (event.kind === "reply") replies.push(event.reply);
      else this.handle(event, hostSeconds);
    }
    return replies;
  }

  status(): PipelineStatus {
    const main = this.streams.get(MAIN_STREAM);
    const others = [...this.streams.values()].filter((stream) => stream !== main);
    const own = (main ? [main, ...others] : others).map(
      ({ spec: { name, type }, sampleCount }) => ({
        name,
        type,
        sampleCount,
      }),
    );
    return {
      streams: [...own, ...(this.derived?.report().flatMap(({ streams }) => streams) ?? [])],
      discardedBytes: this.discardedBytes,
      batteryPercent: this.batteryPercent,
      contactPercent: this.contactPercent,
      timing: main?.fitted?.status(),
    };
  }

  close(): void {
    for (const stream of this.streams.values()) this.closeStream(stream);
  }

  /** The main stream is declared first, so its last arrivals go out before their stream closes. */
  private closeStream(stream: PublishedStream): void {
    stream.close();
    this.publishArrivals(stream, NaN);
  }

  private publishArrivals({ fitted }: PublishedStream, hostSeconds: number): void {
    for (const row of fitted?.record?.takeRows() ?? []) this.publish(row, hostSeconds);
  }

  /** Under `per-second`, events carry the fit's time and not the grid's, so the grid's correction is not theirs. */
  private timelineOf({ key, timing }: DeviceStream): string | undefined {
    const main = this.streams.get(MAIN_STREAM);
    if (!main?.fitted) return undefined;
    const isOnGrid = provenanceOf(main.spec).compensation === "per-second";
    const follows = timing.kind === "follows" && timing.key === MAIN_STREAM && !timing.isStatus;
    return key === ARRIVALS_STREAM || (follows && !isOnGrid) ? main.spec.sourceId : undefined;
  }

  private handle(event: Exclude<DeviceEvent, { kind: "reply" }>, hostSeconds: number): void {
    switch (event.kind) {
      case "stream":
        return this.declare(event.stream);
      case "samples":
        return this.publish(event, hostSeconds);
      case "lost":
        return this.streams.get(event.key)?.fitted?.skip(event.sampleCount);
      case "interrupted":
        return this.streams.get(event.key)?.fitted?.reconnect();
      case "notice":
        return this.output.notice(event.message);
      case "discarded":
        this.discardedBytes += event.byteCount;
        return;
      case "alive":
        this.lastSignHostSeconds = hostSeconds;
        return;
      case "health":
        this.batteryPercent = event.batteryPercent ?? this.batteryPercent;
        this.contactPercent = event.contactPercent ?? this.contactPercent;
    }
  }

  private declare(declared: DeviceStream): void {
    const existing = this.streams.get(declared.key);
    // A detail that went unanswered this time, such as the firmware, is not worth a new stream.
    const essentials = (stream: DeviceStream): DeviceStream => ({ ...stream, desc: undefined });
    if (existing && isDeepStrictEqual(essentials(existing.declared), essentials(declared))) return;
    if (existing) {
      this.closeStream(existing);
      this.output.notice(
        `The device now describes "${existing.spec.name}" differently, so it continues as a new stream.`,
      );
    }
    const isMain = declared.key === MAIN_STREAM;
    this.isEmulated ||= this.options.emulated === true || declared.emulated === true;
    const stream = new PublishedStream(declared, {
      name: this.nameOf(declared),
      compensation:
        (isMain && (this.options.compensation ?? this.definition.defaultCompensation)) ||
        "clock-fit",
      options: { ...this.options, emulated: this.isEmulated },
      timeline: this.timelineOf(declared),
      openSink: isMain ? (spec) => this.openMainSink(spec) : this.output.openSink,
    });
    this.streams.set(declared.key, stream);
    if (!isMain || declared.timing.kind !== "fitted") return;
    this.declare(timingStream(declared.deviceId));
    this.declare(arrivalsStream(declared.deviceId, declared.timing));
  }

  private openMainSink(spec: StreamSpec): Sink {
    const sink = this.output.openSink(spec);
    const derived = (this.derived = this.definition.derive?.(this.settings, spec, this.output));
    if (!derived) return sink;
    return {
      push: (block) => [sink, derived].forEach((each) => each.push(block)),
      close: () => [sink, derived].forEach((each) => each.close()),
    };
  }

  private nameOf({ key, name }: DeviceStream): string {
    const { name: chosenName, device } = this.options;
    if (key === MAIN_STREAM) return chosenName ?? name ?? device;
    return name ?? `${this.streams.get(MAIN_STREAM)?.spec.name ?? chosenName ?? device}-${key}`;
  }

  private publish(event: SamplesEvent, hostSeconds: number): void {
    const stream = this.streams.get(event.key);
    if (!stream) throw new Error(`The decoder gave samples of "${event.key}" before declaring it.`);
    const { timing } = stream.declared;
    stream.publish(
      event,
      hostSeconds,
      timing.kind === "follows" ? this.streams.get(timing.key) : undefined,
    );
    // Battery reports that go on while the signal has stopped are no sign of life.
    if (event.key === MAIN_STREAM || !this.streams.has(MAIN_STREAM))
      this.lastSignHostSeconds = hostSeconds;
    if (event.key !== MAIN_STREAM) return;
    this.audit(stream, hostSeconds);
    this.publishArrivals(stream, hostSeconds);
  }

  private audit({ fitted }: PublishedStream, hostSeconds: number): void {
    this.nextAuditHostSeconds ??= hostSeconds + 1;
    if (!fitted || hostSeconds < this.nextAuditHostSeconds) return;
    this.nextAuditHostSeconds += Math.floor(hostSeconds - this.nextAuditHostSeconds) + 1;
    const report = fitted.compensator.report();
    if (report.problem && !this.hadClockProblem) this.output.notice(report.problem);
    this.hadClockProblem = report.problem !== undefined;
    this.publish(timingSample({ ...report, discardedBytes: this.discardedBytes }), hostSeconds);
  }
}
