import { hostname as localHostname } from "node:os";
import type { Clock } from "../../core/clock.js";
import { FOREIGN_CLOCK_SECONDS, RESET_SECONDS } from "../../core/formats/xdf/clock-sync.js";
import { keepsItsRate } from "../../core/sampling/limits.js";
import { StampSurvey, surveyOptionsOf, type Sampling } from "../../core/sampling/survey.js";
import type { StreamSpan } from "../../core/sampling/timeline.js";
import { describeDisorder, describeGaps } from "../../core/sampling/warnings.js";
import type { ClockOffset } from "../../core/lsl/transport.js";
import { waitSecondsOf } from "../../analysis/processing/derived-header.js";
import { median } from "../../core/statistics.js";
import type { StreamHeader } from "../../core/stream/header.js";
import { isMarkerStream } from "../../core/stream/stream-kinds.js";
import type { Notice, StreamStatus } from "../types.js";

export const CONNECT_SECONDS = 3;
/** LSLRec's rule: a regular stream is silent after max(3, T / rate) seconds. */
const LEAST_SILENCE_SECONDS = 3;
const DEFAULT_SILENT_PERIODS = 3;
const FIRST_OFFSET_SECONDS = 3;
const STALE_OFFSET_SECONDS = 15;
const RECENT_SECONDS = 4;
const RATE_VERDICT_SECONDS = 10;
const GAP_NOTICE_EVERY_SECONDS = 10;
const SURVEY_EVERY_SECONDS = 0.5;
/**
 * A look goes through many seconds of stamps, which costs more than recording them. So while a
 * stream's stamps keep pace with its samples, it is looked at less often.
 */
const CALM = { maxSeconds: 16, slipSeconds: 0.1 };
const KEPT_ROUND_TRIPS = 64;
/** Checks this far apart mean that this process stood still, and so heard nobody. */
const STALL_SECONDS = 1;

/** Follows one stream's state, and says when it changes. It reads only the clock it is given. */
export class StreamHealth {
  state: StreamStatus["state"] = "connecting";
  /** The latest measurement of the present connection. */
  offset: ClockOffset | undefined;
  readonly isRegular: boolean;
  private clockState: StreamStatus["clock"] = "measuring";
  private earlierOffsetSeconds: number | undefined;
  private readonly roundTrips: number[] = [];
  private survey: StampSurvey;
  /** The survey's findings at the last look, and when the next is due. */
  private sampling: Sampling;
  private surveyDueSeconds = -Infinity;
  /** The stamp that was kept last, now and at the last look. NaN asks for another look soon. */
  private keptSeconds = NaN;
  private surveyedSeconds = NaN;
  private samples = 0;
  private overflowSamples = 0;
  private connections = 0;
  private heardSeconds: number;
  private lostSeconds = Infinity;
  private wasClosed = false;
  /** The clock offsets that go with the first and the last kept sample. */
  private readonly keptOffsets: { firstSeconds?: number; lastSeconds?: number } = {};
  private awaitsKeptOffset = false;
  private offsetDueSeconds = Infinity;
  private lastStampSeconds = NaN;
  private readonly recent: { seconds: number; samples: number }[] = [];
  private readonly said = new Set<string>();
  private gapsSaid = { count: 0, seconds: -Infinity };

  constructor(
    private header: StreamHeader,
    private readonly clock: Clock,
    private readonly notify: (notice: Notice) => void,
    private readonly watchdog?: number,
  ) {
    this.isRegular = header.nominalRateHz > 0 && !isMarkerStream({ header });
    this.heardSeconds = clock.nowSeconds();
    this.survey = new StampSurvey(surveyOptionsOf(header));
    this.sampling = this.survey.sampling();
  }

  get label(): string {
    const { name, type, hostname } = this.header;
    return `"${name}" (${type || "no type"}, on ${hostname || "an unnamed host"})`;
  }

  get holdsMarkers(): boolean {
    return isMarkerStream({ header: this.header, effectiveRateHz: this.sampling.rateHz });
  }

  /** When a signal that is silent or lost was last known to be alive. Markers may pause or end. */
  get diedSeconds(): number | undefined {
    if (this.holdsMarkers || this.state === "connecting" || this.state === "recording") return;
    return this.isRegular ? this.heardSeconds : this.lostSeconds;
  }

  connected(header: StreamHeader): void {
    if (this.connections++ === 0) this.survey = new StampSurvey(surveyOptionsOf(header));
    else this.say("info", "is back");
    // A new outlet may be on a new clock, so only our own can time the outage.
    if (header.uid !== this.header.uid && this.connections > 1) {
      this.survey.interrupt(this.clock.nowSeconds() - this.heardSeconds);
    }
    this.header = header;
    this.state = "recording";
    this.heardSeconds = this.clock.nowSeconds();
    // A sender on this computer shares our clock, and a late answer from it means only that it is busy.
    const isLocal = header.hostname === localHostname();
    this.offsetDueSeconds =
      this.heardSeconds + (isLocal ? STALE_OFFSET_SECONDS : FIRST_OFFSET_SECONDS);
    this.offset = undefined;
    this.lastStampSeconds = NaN;
  }

  lost(reason: string, isUnanswered = false): void {
    if (this.connections === 0) {
      return this.sayOnce("connect", `cannot be connected to: ${reason}. Still trying`);
    }
    if (this.state === "lost") return;
    this.wasClosed = !isUnanswered;
    if (this.holdsMarkers && this.wasClosed)
      this.say("info", `has ended: ${reason}. It is recorded again if it returns`);
    else this.say("warning", `is lost: ${reason}. Waiting for it to return`);
    this.state = "lost";
    this.lostSeconds = this.clock.nowSeconds();
  }

  /** The caller reports it, so no advice about connecting is due. */
  unreadable(): void {
    this.said.add("connect");
  }

  received(stampsSeconds: Float64Array): void {
    if (this.state === "silent") this.say("info", "is sending again");
    if (this.state === "silent") this.state = "recording";
    this.said.delete("quiet");
    this.heardSeconds = this.clock.nowSeconds();
    this.lastStampSeconds = stampsSeconds.at(-1) ?? NaN;
    this.judgeClock();
  }

  /** Samples that went into the file. */
  kept(stampsSeconds: Float64Array): void {
    this.samples += stampsSeconds.length;
    this.survey.add(stampsSeconds);
    this.keptSeconds = stampsSeconds.at(-1) ?? this.keptSeconds;
    this.awaitsKeptOffset = true;
    this.noteKeptOffset();
  }

  /** Where its samples in the file begin and end, on our clock. */
  keptSpan(): Omit<StreamSpan, "id"> {
    const { count, firstSeconds, lastSeconds } = this.survey.sampling();
    const { keptOffsets } = this;
    return {
      sampleCount: count,
      firstSeconds: firstSeconds === null ? null : firstSeconds + (keptOffsets.firstSeconds ?? 0),
      lastSeconds: lastSeconds === null ? null : lastSeconds + (keptOffsets.lastSeconds ?? 0),
    };
  }

  /** No more samples will come for now, so `status` must count them all. */
  settle(): void {
    this.sampling = this.survey.sampling();
  }

  measured(offset: ClockOffset): void {
    const movedSeconds = (this.earlierOffsetSeconds ?? NaN) - offset.offsetSeconds;
    if (Math.abs(movedSeconds) > RESET_SECONDS) {
      this.say(
        "info",
        `has a new clock, which differs by ${movedSeconds.toFixed(1)} s from the old one`,
      );
    }
    const isFirst = !this.offset;
    this.offset = offset;
    this.noteKeptOffset();
    this.earlierOffsetSeconds = offset.offsetSeconds;
    this.offsetDueSeconds = this.clock.nowSeconds() + STALE_OFFSET_SECONDS;
    if (this.roundTrips.push(offset.roundTripSeconds) > KEPT_ROUND_TRIPS) this.roundTrips.shift();
    if (this.clockState !== "foreign") this.clockState = "synchronized";
    if (isFirst && !Number.isNaN(this.lastStampSeconds)) this.judgeClock();
  }

  overflowed(droppedSamples: number): void {
    if (this.overflowSamples === 0) {
      this.say(
        "error",
        "is losing samples, because this computer is too slow. Close other programs",
      );
    }
    this.overflowSamples += droppedSamples;
  }

  /** What to add to its stamps, unless that is not known or would not give this host's time. */
  get usableOffsetSeconds(): number | undefined {
    return this.clockState === "foreign" ? undefined : this.offset?.offsetSeconds;
  }

  /** Whether all that it stamped before this time, on our clock, has arrived. */
  hasReached(hostSeconds: number): boolean {
    return this.lastStampSeconds + (this.offset?.offsetSeconds ?? NaN) >= hostSeconds;
  }

  /** To be called a few times a second. */
  check(): void {
    const nowSeconds = this.clock.nowSeconds();
    const stalledSeconds = nowSeconds - (this.recent.at(-1)?.seconds ?? nowSeconds);
    if (stalledSeconds > STALL_SECONDS) {
      this.heardSeconds = Math.min(this.heardSeconds + stalledSeconds, nowSeconds);
      this.offsetDueSeconds += stalledSeconds;
    }
    const quietSeconds = nowSeconds - this.heardSeconds;
    this.recent.push({ seconds: nowSeconds, samples: this.samples });
    while (nowSeconds - this.recent[0]!.seconds > RECENT_SECONDS) this.recent.shift();
    if (this.state === "connecting" && quietSeconds > CONNECT_SECONDS) {
      this.sayOnce(
        "connect",
        "was found, but a data connection cannot be opened. Check firewalls and VPNs",
      );
    }
    if (this.state !== "recording") return;
    this.checkSilence(quietSeconds);
    if (nowSeconds > this.offsetDueSeconds && this.clockState !== "foreign") {
      this.offsetDueSeconds = Infinity;
      this.clockState = "unsynchronized";
      this.say("warning", "is recorded, but its clock does not answer. Allow UDP in its firewall");
    }
    if (nowSeconds >= this.surveyDueSeconds && !this.isCalm()) this.checkStamps(nowSeconds);
  }

  status(id: number): StreamStatus {
    const { header, recent } = this;
    const [oldest, newest] = [recent[0], recent.at(-1)];
    const spanSeconds = oldest && newest ? newest.seconds - oldest.seconds : 0;
    const isWatched = this.state === "recording" && this.isRegular;
    const sampling = isWatched ? this.sampling : this.survey.sampling();
    return {
      id,
      name: header.name,
      type: header.type,
      host: header.hostname,
      uid: header.uid,
      channels: header.channelCount,
      state: this.state,
      holdsMarkers: this.holdsMarkers,
      hasEnded: this.state === "lost" && this.holdsMarkers && this.wasClosed,
      samples: this.samples,
      nominalRateHz: header.nominalRateHz,
      recentRateHz: spanSeconds > 0 ? (newest!.samples - oldest!.samples) / spanSeconds : null,
      effectiveRateHz: sampling.rateHz,
      rateDoubtHz: sampling.rateDoubtHz,
      gaps: sampling.gapCount,
      gapSeconds: sampling.gapSeconds,
      stampFaults: Object.values(describeDisorder(sampling)),
      overflowSamples: this.overflowSamples,
      reconnections: Math.max(this.connections - 1, 0),
      clock: this.clockState,
      offsetSeconds: this.earlierOffsetSeconds ?? null,
      clockErrorMs: this.roundTrips.length > 0 ? median(this.roundTrips) * 500 : null,
    };
  }

  private noteKeptOffset(): void {
    if (!this.offset || !this.awaitsKeptOffset) return;
    this.awaitsKeptOffset = false;
    this.keptOffsets.firstSeconds ??= this.offset.offsetSeconds;
    this.keptOffsets.lastSeconds = this.offset.offsetSeconds;
  }

  private checkSilence(quietSeconds: number): void {
    const periods = this.watchdog || DEFAULT_SILENT_PERIODS;
    const silence = `has sent nothing for ${quietSeconds.toFixed(0)} s`;
    if (!this.isRegular) {
      const isWatched = this.watchdog && !isMarkerStream({ header: this.header });
      if (isWatched && quietSeconds > periods) this.sayOnce("quiet", silence);
    } else if (
      quietSeconds - waitSecondsOf(this.header) >
      Math.max(LEAST_SILENCE_SECONDS, periods / this.header.nominalRateHz)
    ) {
      this.state = "silent";
      this.say("warning", `${silence}. Check the device and its program`);
    }
  }

  /** Whether the last look may stand for the samples that have come since. */
  private isCalm(): boolean {
    const { nominalRateHz } = this.header;
    const newSeconds = (this.survey.count - this.sampling.count) / nominalRateHz;
    const slipSeconds = Math.abs(this.keptSeconds - this.surveyedSeconds - newSeconds);
    // A rate that rests on few samples is soon improved on.
    const knownSeconds = this.sampling.count / nominalRateHz;
    const allowedSeconds = Math.min(CALM.maxSeconds, knownSeconds);
    return newSeconds < allowedSeconds && slipSeconds < CALM.slipSeconds;
  }

  private checkStamps(nowSeconds: number): void {
    const { nominalRateHz } = this.header;
    const [earlier, sampling] = [this.sampling, this.survey.sampling()];
    [this.sampling, this.surveyDueSeconds] = [sampling, nowSeconds + SURVEY_EVERY_SECONDS];
    // The newest stamps may yet catch up or fall in line, so a finding must stand for two looks.
    const stood = describeDisorder(earlier);
    const disorder = Object.entries(describeDisorder(sampling));
    const hasNews =
      sampling.gapCount > earlier.gapCount || disorder.some(([topic]) => !this.said.has(topic));
    this.surveyedSeconds = hasNews ? NaN : this.keptSeconds;
    for (const [topic, text] of disorder) {
      if (topic in stood) this.sayOnce(topic, `${text}. Check the program that sends it`);
    }
    if (!this.isRegular) return;
    const { rateHz, count } = sampling;
    if (rateHz && count / rateHz > RATE_VERDICT_SECONDS && !keepsItsRate(nominalRateHz, rateHz))
      this.sayOnce("rate", `declares ${nominalRateHz} Hz but delivers ${rateHz.toPrecision(4)} Hz`);
    const gapCount = Math.min(earlier.gapCount, sampling.gapCount);
    const isDue = nowSeconds - this.gapsSaid.seconds > GAP_NOTICE_EVERY_SECONDS;
    if (gapCount > this.gapsSaid.count && isDue && !this.said.has("rate")) {
      this.gapsSaid = { count: sampling.gapCount, seconds: nowSeconds };
      this.say("warning", `has ${describeGaps(sampling)}`);
    }
  }

  private judgeClock(): void {
    if (!this.offset) return;
    const ageSeconds = this.heardSeconds - this.lastStampSeconds - this.offset.offsetSeconds;
    // A backlog that arrives after an outage is old too, but is soon followed by fresh samples.
    if (Math.abs(ageSeconds) <= FOREIGN_CLOCK_SECONDS) this.clockState = "synchronized";
    else if (this.clockState !== "foreign") {
      this.clockState = "foreign";
      this.say(
        "warning",
        `has time stamps that differ by ${Math.abs(ageSeconds).toFixed(0)} s from its own LSL clock, so it cannot be aligned. Its sender must take its time stamps from local_clock()`,
      );
    }
  }

  private sayOnce(topic: string, text: string): void {
    if (!this.said.has(topic)) this.say("warning", text);
    this.said.add(topic);
  }

  private say(level: Notice["level"], text: string): void {
    this.notify({ level, text: `Stream ${this.label} ${text}.` });
  }
}
