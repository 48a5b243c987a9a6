/** A least-squares line through the stamps of consecutive samples, in constant memory. */
export class StampLine {
  count = 0;
  /** Sums are of each stamp's distance from a nominal grid, which keeps their precision. */
  private sum = 0;
  private weightedSum = 0;
  lastSeconds: number;

  constructor(
    readonly firstSeconds: number,
    private readonly gridSeconds: number,
  ) {
    this.lastSeconds = firstSeconds;
  }

  add(seconds: number): void {
    const distance = seconds - this.firstSeconds - this.count * this.gridSeconds;
    this.sum += distance;
    this.weightedSum += distance * this.count++;
    this.lastSeconds = seconds;
  }

  /** Takes in the line of the samples that follow, which has the same grid. */
  absorb(next: StampLine): void {
    const shift = next.firstSeconds - this.firstSeconds - this.count * this.gridSeconds;
    const sum = next.sum + shift * next.count;
    this.weightedSum +=
      next.weightedSum + (shift * next.count * (next.count - 1)) / 2 + this.count * sum;
    this.sum += sum;
    this.count += next.count;
    this.lastSeconds = next.lastSeconds;
  }

  periodSeconds(): number {
    const { count } = this;
    if (count < 2) return this.gridSeconds;
    const spread = (count * (count * count - 1)) / 12;
    return this.gridSeconds + (this.weightedSum - (this.sum * (count - 1)) / 2) / spread;
  }

  /** The line's value at the first sample. */
  startSeconds(): number {
    const extra = this.periodSeconds() - this.gridSeconds;
    return this.firstSeconds + this.sum / this.count - (extra * (this.count - 1)) / 2;
  }
}
