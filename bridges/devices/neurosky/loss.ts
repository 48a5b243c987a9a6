import { SAMPLES_PER_SUMMARY } from "./protocol.js";

/** Finds lost samples without a counter: from damaged packets at once, and the rest at each summary. */
export class LossCounter {
  /** Since the last summary. Undefined before the first. */
  private counted: number | undefined;
  private presumedLost = 0;

  /** `slackSamples`: how far a summary may come after its place among the samples. */
  constructor(private readonly slackSamples: number) {}

  received(): void {
    if (this.counted !== undefined) this.counted++;
  }

  damaged(sampleCount: number): void {
    if (this.counted === undefined) return;
    this.counted += sampleCount;
    this.presumedLost += sampleCount;
  }

  /** How many more samples were lost. Summaries may be lost too, so whole cycles go unseen. */
  atSummary(): number {
    const { counted, presumedLost } = this;
    this.counted = 0;
    this.presumedLost = 0;
    if (counted === undefined) return 0;
    const surplus = counted % SAMPLES_PER_SUMMARY;
    if (counted >= SAMPLES_PER_SUMMARY && surplus <= this.slackSamples) {
      this.counted = surplus;
      return 0;
    }
    // Noise that resembled a packet must not be taken for a cycle that is nearly all lost.
    const isExplained = counted >= SAMPLES_PER_SUMMARY && surplus <= presumedLost + 1;
    // A headset with its raw output off sends summaries alone.
    return isExplained || counted === 0 ? 0 : SAMPLES_PER_SUMMARY - surplus;
  }
}
