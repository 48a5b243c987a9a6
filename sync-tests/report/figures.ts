import { signed } from "../diagnose.js";
import type { PairResult, SyncResult } from "../result.js";

export const TEST_NAMES = {
  square: "Square-wave test",
  overlay: "Overlay test",
  blink: "Blink test",
};

/** A dash stands for a figure that is not known. */
export function quantity(value: number | null | undefined, unit: string, withSign = false): string {
  if (value === null || value === undefined) return "-";
  const decimals = unit === "ms" ? 2 : 1;
  return `${withSign ? signed(value, decimals) : value.toFixed(decimals)} ${unit}`;
}

/** The figures of a pair, as every report words them. */
export function figuresOf(pair: PairResult): [name: string, value: string][] {
  return [
    ["matched", `${pair.matched} of ${pair.events}`],
    ["offset", quantity(pair.offsetMs, "ms", true)],
    ["jitter", quantity(pair.jitterMs, "ms")],
    ["drift", quantity(pair.driftPpm, "ppm", true)],
    ["spread", quantity(pair.spreadMs, "ms")],
    ["largest error", quantity(pair.maxErrorMs, "ms")],
    ["tolerance", quantity(pair.toleranceMs, "ms")],
  ];
}

export type PairSummary = Omit<PairResult, "series" | "overlay">;

/** The result without its curves: what `--json` prints. */
export function summarize(
  result: SyncResult,
): Omit<SyncResult, "pairs"> & { pairs: PairSummary[] } {
  const pairs = result.pairs.map((pair) => {
    const summary: Partial<PairResult> & PairSummary = { ...pair };
    delete summary.series;
    delete summary.overlay;
    return summary;
  });
  return { ...result, pairs };
}
