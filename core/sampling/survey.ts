import { isArrivalsStream } from "../stream/arrivals-stream.js";
import type { StreamSpec } from "../stream/header.js";
import { provenanceOf } from "../stream/provenance.js";
import { isMarkerStream } from "../stream/stream-kinds.js";
import { WINDOW } from "./limits.js";
import { placeRun, type EvenRun } from "./outliers.js";
import type { Sampling, SurveyOptions } from "./sampling.js";
import { Tally } from "./tally.js";

export type { Sampling };

/** What a stream's header says about its stamps. */
export function surveyOptionsOf(header: StreamSpec): SurveyOptions {
  const { compensation, isRefitted } = provenanceOf(header);
  return {
    nominalRateHz: header.nominalRateHz,
    // A row of arrivals is sent whenever it is full.
    holdsEvents: isMarkerStream({ header }) || isArrivalsStream(header),
    isFitted: compensation === "clock-fit",
    isCompensated: compensation && compensation !== "none" ? !isRefitted : undefined,
    isEdited: compensation === "per-second" ? isRefitted : undefined,
  };
}

/**
 * Follows one stream's stamps, live or stored, in bounded memory. The result does not depend on how
 * they are cut into blocks, or on when it is asked for.
 */
export class StampSurvey {
  count = 0;
  private readonly tally: Tally;
  private window = new Float64Array(WINDOW.minSamples);
  /** The window holds this many stamps. The first few are already tallied, and only give context. */
  private held = 0;
  private tallied = 0;
  private latest: Sampling | undefined;

  constructor(private readonly options: SurveyOptions = {}) {
    this.tally = new Tally(options);
  }

  add(stampsSeconds: Float64Array | readonly number[]): this {
    const stamps =
      stampsSeconds instanceof Float64Array ? stampsSeconds : Float64Array.from(stampsSeconds);
    this.latest = undefined;
    for (let done = 0; done < stamps.length;) {
      if (this.held === this.window.length) this.makeRoom();
      const count = Math.min(stamps.length - done, this.window.length - this.held);
      // Most blocks are small, and making a view of each would cost more than copying it.
      if (count === stamps.length) this.window.set(stamps, this.held);
      else this.window.set(stamps.subarray(done, done + count), this.held);
      done += count;
      this.held += count;
      this.count += count;
    }
    return this;
  }

  /** Notes a gap that the stamps cannot measure, since the next ones may be on another clock. */
  interrupt(seconds: number): void {
    const rateHz = this.sampling().rateHz ?? this.options.nominalRateHz ?? 0;
    this.take(this.tally, this.held);
    this.tally.breakAt(this.count, this.options.holdsEvents ? 0 : seconds, 1 / rateHz);
    [this.held, this.tallied, this.latest] = [0, 0, undefined];
  }

  /** As if the stream ended here. The last seconds are judged anew once more stamps have come. */
  sampling(): Sampling {
    if (this.latest) return this.latest;
    const tally = this.tally.copy();
    this.take(tally, this.held);
    return (this.latest = tally.sampling(this.count));
  }

  private take(tally: Tally, to: number): EvenRun[] {
    return tally.take(this.window.subarray(0, this.held), this.count - this.held, this.tallied, to);
  }

  private makeRoom(): void {
    const { window, held } = this;
    const isShort =
      held < WINDOW.seconds * (this.options.nominalRateHz ?? 0) ||
      Math.abs(window[held - 1]! - window[0]!) < WINDOW.seconds;
    if (isShort && held < WINDOW.maxSamples) {
      this.window = new Float64Array(2 * held);
      return this.window.set(window);
    }
    // The last quarter shows whether samples before it catch up, and is itself judged next time.
    const [to, context] = [held - held / 4, held / 16];
    for (const run of this.take(this.tally, to)) placeRun(window, run);
    window.copyWithin(0, to - context);
    [this.held, this.tallied] = [held - to + context, context];
  }
}

/** For stamps that are all in memory. Everything is listed. */
export function samplingOf(
  stampsSeconds: Float64Array | readonly number[],
  options: SurveyOptions = {},
): Sampling {
  return new StampSurvey({ maxListed: Infinity, ...options }).add(stampsSeconds).sampling();
}
