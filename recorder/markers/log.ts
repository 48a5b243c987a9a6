import { randomUUID } from "node:crypto";
import { hostname } from "node:os";
import type { Clock } from "../../core/clock.js";
import { packSamples } from "../../core/formats/xdf/packing.js";
import { StampSurvey } from "../../core/sampling/survey.js";
import type { StreamSpan } from "../../core/sampling/timeline.js";
import { describeStream, headerOf } from "../../core/stream/header.js";
import { describeMarkerFlags, type MarkerFlags } from "../../core/stream/marker-flags.js";
import type { SampleBlock } from "../../core/stream/samples.js";
import type { Store } from "../storage/store.js";
import type { Track } from "../streams/track.js";
import { START, STOP } from "./flags.js";

export const MARKER_STREAM_NAME = "driftlock markers";

/** How long markers from LSL wait for their sender's clock, before they are timed on arrival. */
const OFFSET_WAIT_SECONDS = 1.5;
const ZERO_OFFSET_EVERY_SECONDS = 5;

export interface MarkerLogSettings {
  store: Store;
  clock: Clock;
  flags: MarkerFlags;
  description?: string;
  /** Called before the marker is stored. */
  onSpecial(text: typeof START | typeof STOP, hostSeconds: number): void;
}

/** The one stream that holds the markers of all sources, on this host's clock. */
export class MarkerLog {
  private readonly survey = new StampSurvey({ holdsEvents: true });
  private streamId: number | undefined;
  private offsetSeconds = -Infinity;
  private untimed: { track: Track; block: SampleBlock; arrivedSeconds: number }[] = [];

  constructor(private readonly settings: MarkerLogSettings) {}

  get count(): number {
    return this.survey.count;
  }

  /** Where its markers in the file begin and end. Empty if it has no stream. */
  keptSpans(): StreamSpan[] {
    if (this.streamId === undefined) return [];
    const { count, firstSeconds, lastSeconds } = this.survey.sampling();
    return [{ id: this.streamId, sampleCount: count, firstSeconds, lastSeconds }];
  }

  /** A recording that never gets a marker need not have the stream. */
  open(): number {
    if (this.streamId !== undefined) return this.streamId;
    const { store, flags, description } = this.settings;
    const spec = describeStream({
      name: MARKER_STREAM_NAME,
      type: "Markers",
      format: "string",
      nominalRateHz: 0,
      channels: [{ label: "Marker", type: "Marker" }],
      desc: { ...describeMarkerFlags(flags), recording: description && { description } },
    });
    this.streamId = store.newStreamId();
    const header = headerOf({ ...spec, uid: randomUUID(), hostname: hostname() });
    store.addStream(this.streamId, header, (stamps) => this.survey.add(stamps));
    this.check();
    return this.streamId;
  }

  add(message: string, hostSeconds: number): void {
    const { store } = this.settings;
    if (message === START || message === STOP) this.settings.onSpecial(message, hostSeconds);
    const block = { stampsSeconds: Float64Array.of(hostSeconds), values: [message] };
    store.addSamples(this.open(), block.stampsSeconds, packSamples(block));
  }

  addFromLsl(track: Track, block: SampleBlock): void {
    this.untimed.push({ track, block, arrivedSeconds: this.settings.clock.nowSeconds() });
    this.timeMarkers(OFFSET_WAIT_SECONDS);
  }

  /** To be called a few times a second, and with `isLast` at the end. */
  check(isLast = false): void {
    this.timeMarkers(isLast ? 0 : OFFSET_WAIT_SECONDS);
    const senderSeconds = this.settings.clock.nowSeconds();
    if (
      this.streamId === undefined ||
      senderSeconds - this.offsetSeconds < ZERO_OFFSET_EVERY_SECONDS
    )
      return;
    // Without offsets, readers would take the stream to be unsynchronized.
    this.offsetSeconds = senderSeconds;
    this.settings.store.addClockOffset(this.streamId, { senderSeconds, offsetSeconds: 0 });
  }

  private timeMarkers(waitSeconds: number): void {
    const nowSeconds = this.settings.clock.nowSeconds();
    for (const entry of this.untimed.splice(0)) {
      const { track, block, arrivedSeconds } = entry;
      const offsetSeconds = track.health.usableOffsetSeconds;
      if (offsetSeconds === undefined && nowSeconds - arrivedSeconds < waitSeconds) {
        this.untimed.push(entry);
        continue;
      }
      for (const [sample, seconds] of block.stampsSeconds.entries()) {
        const text = this.textOf(block.values[sample * track.header.channelCount] ?? "");
        this.add(text, offsetSeconds === undefined ? arrivedSeconds : seconds + offsetSeconds);
      }
    }
  }

  /** As in LSLRec, a number from LSL stands for the message that has it as its flag. */
  private textOf(value: string | number | bigint): string {
    return [...this.settings.flags].find(([, flag]) => flag === value)?.[0] ?? String(value);
  }
}
