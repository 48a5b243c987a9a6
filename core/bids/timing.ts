// Places a signal on its grid, and says in the sidecar what was done to its time and how well.
import {
  describeGrid,
  evenGridFor,
  type EvenGrid,
  type EvenGridOptions,
} from "../formats/export/even-grid.js";
import type { OutputStream } from "../formats/export/job.js";
import { describeLatency, provenanceOf } from "../stream/provenance.js";
import type { Run } from "./run.js";
import { NOT_KNOWN } from "./tables.js";

export interface PlacedSignal {
  grid: EvenGrid;
  /** The sidecar's entry `Timing`. */
  timing: { Description: string; Retimed: boolean };
}

const rounded = (value: number | null | undefined, decimals: number) =>
  typeof value === "number" && Number.isFinite(value) ? Number(value.toFixed(decimals)) : NOT_KNOWN;

function describeStamps(run: Run, { id, header }: OutputStream) {
  const outcome = run.retimed.find((each) => each.id === id);
  const { compensation } = provenanceOf(header);
  if (outcome?.retimed) {
    const basis = outcome.counter ? "arrival times and the device's counter" : "arrival times";
    return {
      text: `The time stamps were retimed, by a clock fit to the ${basis}.`,
      bounds: [outcome.uncertaintyMs, outcome.maxUncertaintyMs],
    };
  }
  const bridge = run.quality.find((each) => each.id === id)?.timing;
  const text = compensation
    ? `The time stamps are a driftlock bridge's, with the compensation "${compensation}".`
    : `The time stamps were not retimed. ${outcome?.reason ?? "Retiming was turned off."}`;
  // Uncompensated stamps do not follow the fit that the bound belongs to.
  const isBounded = bridge && compensation !== "none";
  return { text, bounds: isBounded ? [bridge.medianUncertaintyMs, bridge.maxUncertaintyMs] : [] };
}

export async function placeSignal(
  run: Run,
  stream: OutputStream,
  options: EvenGridOptions,
): Promise<PlacedSignal> {
  const steps: string[] = [];
  const warn = (text: string) => {
    steps.push(text);
    run.warn(text);
  };
  const { header, onForeignClock, id } = stream;
  const outcome = run.retimed.find((each) => each.id === id);
  const isRetimed = outcome?.retimed === true;
  const grid = await evenGridFor(stream, { warn }, { ...options, isRetimed });
  const { text, bounds } = describeStamps(run, stream);
  const provenance = provenanceOf(header);
  if (onForeignClock)
    steps.push("The sender used another clock, so it may not line up with other streams.");

  // The bridge's bound is that of its clock fit, which whole samples added or removed follow only so closely.
  const editMs =
    provenance.compensation === "per-second" && !isRetimed ? 1000 / header.nominalRateHz : 0;
  const rateHz = isRetimed ? outcome.trueRate : grid.signal.rateHz;
  const timing = {
    Description: [text, ...steps, `The samples ${describeGrid(grid)}.`].join(" "),
    Stream: header.name,
    Emulated: provenance.emulated,
    Retimed: isRetimed,
    Placement: grid.method,
    NominalRateHz: header.nominalRateHz || NOT_KNOWN,
    MeasuredRateHz: rounded(stream.sampleCount > 1 ? rateHz : null, 6),
    MedianUncertaintyMs: rounded((bounds[0] ?? NaN) + editMs, 3),
    MaxUncertaintyMs: rounded((bounds[1] ?? NaN) + editMs, 3),
    MaxShiftMs: grid.method === "nearest" ? NOT_KNOWN : rounded(1000 * grid.maxShiftSeconds, 3),
    Gaps: grid.signal.afterGaps.size,
    Latency: describeLatency(provenance, run.options.dates !== false),
  };
  return { grid, timing };
}

/** Tells the user what the sidecars say: in full for the main signal, and in short for the others. */
export function reportTiming(run: Run, [main, ...others]: readonly PlacedSignal[]): void {
  const streamOf = ({ grid }: PlacedSignal) => grid.signal.stream;
  const titles = (signals: PlacedSignal[]) =>
    signals.map((each) => streamOf(each).title).join(", ");
  const factsOf = (signal: PlacedSignal) => provenanceOf(streamOf(signal).header);
  const emulated = [main!, ...others].filter((signal) => factsOf(signal).emulated);
  if (emulated.length > 0) run.warn(`Emulated, and not from a device: ${titles(emulated)}.`);
  run.note(`${streamOf(main!).title}: ${main!.timing.Description}`);
  const kept = others.filter((signal) => !signal.timing.Retimed && !factsOf(signal).compensation);
  if (kept.length > 0 && run.options.retime !== false)
    run.note(`Not retimed: ${titles(kept)}. "Timing" in each one's JSON file says why.`);
}
