/** A least-squares line through the stamps of consecutive samples, in constant memory. */
export class StampLine {
  count = 0;
  /** Sums are of each stamp's distance from an even grid, which keeps their precision. */
  private sum = 0;
  private weightedSum = 0;
  private squares = 0;

  constructor(
    private readonly firstSeconds: number,
    private readonly gridSeconds: number,
    /** The index of its first sample in the stream. */
    readonly sample = 0,
  ) {}

  add(stampsSeconds: Float64Array): this {
    const { firstSeconds, gridSeconds, count } = this;
    let sum = 0;
    let weightedSum = 0;
    let squares = 0;
    for (let index = 0; index < stampsSeconds.length; index++) {
      const distance = stampsSeconds[index]! - firstSeconds - (count + index) * gridSeconds;
      sum += distance;
      weightedSum += distance * (count + index);
      squares += distance * distance;
    }
    this.count += stampsSeconds.length;
    this.sum += sum;
    this.weightedSum += weightedSum;
    this.squares += squares;
    return this;
  }

  copy(): StampLine {
    return Object.assign(new StampLine(0, 0), this);
  }

  /** How much this line says about the period, beside other lines. */
  weight(): number {
    return (this.count * (this.count ** 2 - 1)) / 12;
  }

  periodSeconds(): number {
    const covariance = this.weightedSum - (this.sum * (this.count - 1)) / 2;
    return this.gridSeconds + (this.count < 2 ? 0 : covariance / this.weight());
  }

  /** The sum of the stamps' squared distances from the line. */
  residualSquares(): number {
    const tilt = this.periodSeconds() - this.gridSeconds;
    return Math.max(this.squares - this.sum ** 2 / this.count - tilt ** 2 * this.weight(), 0);
  }

  /** The first sample's time on the best line with this period. */
  startSeconds(periodSeconds: number): number {
    const extra = periodSeconds - this.gridSeconds;
    return this.firstSeconds + this.sum / this.count - (extra * (this.count - 1)) / 2;
  }
}

/** The one period that fits all lines best, each at its own level. NaN without two samples in a row. */
export function commonPeriod(lines: readonly StampLine[]): number {
  let sum = 0;
  let weight = 0;
  for (const line of lines) {
    sum += line.weight() * line.periodSeconds();
    weight += line.weight();
  }
  return sum / weight;
}
