import { quantile } from "../../core/statistics.js";

const CAPACITY = 2048;

/** Keeps an evenly spread part of a series of any length, for its quantiles. */
export class SpreadSample {
  private kept: number[] = [];
  private count = 0;
  private stride = 1;

  add(value: number): void {
    if (this.count++ % this.stride !== 0) return;
    if (this.kept.push(value) < CAPACITY) return;
    this.kept = this.kept.filter((_, at) => at % 2 === 0);
    this.stride *= 2;
  }

  /** Null without values. */
  quantile(fraction: number): number | null {
    return this.kept.length > 0 ? quantile(this.kept, fraction) : null;
  }
}
