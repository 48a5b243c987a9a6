/** Heart rate and its variability over a series of beats. A figure with too few beats is NaN. */
export class IntervalStatistics {
  count = 0;
  totalMs = 0;
  private squaresMs2 = 0;
  private differences = 0;
  private differenceSquaresMs2 = 0;
  private previousMs = NaN;

  /** NaN stands for an interval that is not known, across which no difference is taken. */
  add(intervalMs: number): this {
    const differenceMs = intervalMs - this.previousMs;
    this.previousMs = intervalMs;
    if (Number.isNaN(intervalMs)) return this;
    this.count++;
    this.totalMs += intervalMs;
    this.squaresMs2 += intervalMs ** 2;
    if (Number.isNaN(differenceMs)) return this;
    this.differences++;
    this.differenceSquaresMs2 += differenceMs ** 2;
    return this;
  }

  get rateBpm(): number {
    return (60_000 * this.count) / this.totalMs;
  }

  get rmssdMs(): number {
    return Math.sqrt(this.differenceSquaresMs2 / this.differences);
  }

  get sdnnMs(): number {
    if (this.count < 2) return NaN;
    const spreadMs2 = Math.max(this.squaresMs2 - this.totalMs ** 2 / this.count, 0);
    return Math.sqrt(spreadMs2 / (this.count - 1));
  }
}
