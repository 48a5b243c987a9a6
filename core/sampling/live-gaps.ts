import { JUMP_SECONDS, LIVE, LOST } from "./limits.js";
import { StampSurvey } from "./survey.js";

/**
 * For work that cannot wait to see whether late samples catch up, such as a live filter. It takes
 * a pause for a gap if it is well beyond what the last seconds' stamps have caught up.
 */
export class LiveGapFinder {
  private survey: StampSurvey;
  private lastSeconds = NaN;
  private jitterSeconds = 0;
  private earlierJitterSeconds = 0;

  constructor(private readonly rateHz: number) {
    this.survey = new StampSurvey({ nominalRateHz: rateHz });
  }

  /** The places in the next block that follow a gap or a jump back. */
  placesIn(stampsSeconds: Float64Array): number[] {
    const places: number[] = [];
    for (const [place, seconds] of stampsSeconds.entries()) {
      const excess = seconds - this.lastSeconds - 1 / this.rateHz;
      const jitterSeconds = Math.max(this.jitterSeconds, this.earlierJitterSeconds);
      const longest = LOST.periods / this.rateHz + LIVE.jitters * jitterSeconds;
      if (excess > longest || seconds < this.lastSeconds - JUMP_SECONDS) places.push(place);
      this.lastSeconds = seconds;
    }
    this.learn(stampsSeconds);
    return places;
  }

  private learn(stampsSeconds: Float64Array): void {
    const looks = () => Math.floor(this.survey.count / this.rateHz / LIVE.lookSeconds);
    const looksBefore = looks();
    this.survey.add(stampsSeconds);
    if (looks() === looksBefore) return;
    this.jitterSeconds = this.survey.sampling().jitterSeconds;
    if (this.survey.count < LIVE.memorySeconds * this.rateHz) return;
    this.earlierJitterSeconds = this.jitterSeconds;
    this.survey = new StampSurvey({ nominalRateHz: this.rateHz });
  }
}
