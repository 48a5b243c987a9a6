import { CLIPPED, MISSING_SHARE } from "./limits.js";

/** The two highest distinct values of a run, and how often each came. */
class Peak {
  value = -Infinity;
  next = -Infinity;
  private count = 0;
  private nextCount = 0;

  /** For a value that is at least `next`. */
  add(value: number): void {
    if (value > this.value) {
      this.next = this.value;
      this.nextCount = this.count;
      this.value = value;
      this.count = 1;
    } else if (value === this.value) this.count++;
    else if (value === this.next) this.nextCount++;
    else {
      this.next = value;
      this.nextCount = 1;
    }
  }

  isPiledUp(sampleCount: number): boolean {
    const beyondChance = CLIPPED.timesNextValue * (this.nextCount + CLIPPED.chanceSamples);
    return this.count > Math.max(beyondChance, CLIPPED.share * sampleCount);
  }
}

/** What the values of one channel show over one window, apart from their spectrum. */
export class Levels {
  count = 0;
  invalidCount = 0;
  private readonly top = new Peak();
  /** Of the negated values. */
  private readonly bottom = new Peak();

  /** Takes every `stride`th value from `from` up to `to`. */
  add(values: Float64Array, from: number, to: number, stride: number): void {
    const { top, bottom } = this;
    let [high, low] = [top.next, -bottom.next];
    for (let at = from; at < to; at += stride) {
      const value = values[at]!;
      if (value < high && value > low) continue;
      if (!Number.isFinite(value)) this.invalidCount++;
      else {
        if (value >= high) top.add(value);
        if (value <= low) bottom.add(-value);
        high = top.next;
        low = -bottom.next;
      }
    }
    this.count += Math.ceil((to - from) / stride);
  }

  fault(): "missing" | "flat" | "clipped" | undefined {
    const { top, bottom, count } = this;
    if (this.invalidCount > MISSING_SHARE * count) return "missing";
    if (top.value === -bottom.value) return "flat";
    const hasTwoLevels = top.next === -bottom.value;
    return !hasTwoLevels && (top.isPiledUp(count) || bottom.isPiledUp(count))
      ? "clipped"
      : undefined;
  }
}
