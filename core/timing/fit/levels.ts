import { LEVELS } from "../tuning.js";

/**
 * A link that sends in time slots rounds each arrival up. If the packets keep nearly in step with the
 * slots, delays fall on a few levels, and the clock can drift by the distance between two of them
 * before any arrival shows it. This histogram of the delays finds that distance.
 */
export class DelayLevels {
  private readonly counts = new Float64Array(LEVELS.cells);

  /** Counts the delays of the next `seconds`, and forgets older ones in proportion. */
  add(delaysSeconds: readonly number[], seconds: number): void {
    const { counts } = this;
    const kept = Math.exp(-seconds / LEVELS.memorySeconds);
    for (let cell = 0; cell < LEVELS.cells; cell++) counts[cell]! *= kept;
    for (const delay of delaysSeconds) {
      const cell = Math.floor(delay / LEVELS.cellSeconds);
      if (cell < LEVELS.cells) counts[cell]!++;
    }
  }

  /** The widest gap between neighbouring levels among the first few, or 0 if there are none. */
  gapSeconds(): number {
    const { counts } = this;
    let [widest, levels, peak] = [0, 0, 0];
    /** Where the last level ended. NaN within a level. */
    let gapStart = NaN;
    for (let cell = 0; cell < LEVELS.cells && levels < LEVELS.judged; cell++) {
      const count = (counts[cell - 1] ?? 0) + counts[cell]! + (counts[cell + 1] ?? 0);
      if (Number.isNaN(gapStart)) {
        peak = Math.max(peak, count);
        if (count < peak / 2) [gapStart, levels] = [cell, levels + 1];
      } else if (
        count >= LEVELS.minPackets &&
        count >=
          LEVELS.minPackets +
            LEVELS.contrast * 3 * this.meanCount((gapStart + cell - 2) >> 1, cell - 1)
      ) {
        // Counts are summed over three cells, which narrows a gap by as many.
        widest = Math.max(widest, cell - gapStart + 3);
        [gapStart, peak] = [NaN, count];
      }
    }
    return widest * LEVELS.cellSeconds;
  }

  private meanCount(from: number, to: number): number {
    let sum = 0;
    for (let cell = from; cell < to; cell++) sum += this.counts[cell]!;
    return sum / (to - from);
  }
}
