import type { PairResult, SyncResult } from "../result.js";

export const TEST_NAMES = {
  square: "Square-wave test",
  overlay: "Overlay test",
  blink: "Blink test",
};

export function signed(value: number, decimals = 1): string {
  const text = Math.abs(value).toFixed(decimals);
  return `${Number(text) === 0 ? "" : value < 0 ? "-" : "+"}${text}`;
}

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

/** The smallest errors that a verdict could have shown, as a sentence. */
export function describeDetectable({
  detectable,
}: Pick<PairResult, "detectable">): string | undefined {
  if (!detectable) return undefined;
  const { offsetMs, changeMs, eventMs, driftPpm } = detectable;
  // Rounded up, so that it claims no more than is so.
  const amount = (ms: number) => `${(Math.ceil(10 * ms - 1e-6) / 10).toFixed(1)} ms`;
  const errors = [
    ...(offsetMs === null ? [] : [`${amount(offsetMs)} as a fixed offset`]),
    `${amount(changeMs)} for a quarter of the recording`,
    ...(eventMs === null ? [] : [`${amount(eventMs)} in a single event`]),
    ...(driftPpm === undefined ? [] : [`${Math.ceil(driftPpm)} ppm as a drift`]),
  ];
  return `Smallest error that this test could have detected: ${errors.join(", ")}.`;
}

/** Undefined where every stream came from a device. */
export function describeEmulated({ streams }: SyncResult): string | undefined {
  const names = streams.filter(({ emulated }) => emulated).map(({ name }) => name);
  if (names.length === 0) return undefined;
  return `Emulated: ${names.join(", ")}. This says nothing about real devices.`;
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
