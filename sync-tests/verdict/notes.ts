// The limits of a verdict, which are said beside it.
import { setting } from "../../core/setting-names.js";
import { isOnComputerClock } from "../../core/stream/provenance.js";
import { signed } from "../report/figures.js";
import { invertedFault } from "./faults.js";
import { passes, type Measurement } from "./measure.js";
import { expectedOffsetIn, foreignSide, intervalOf, type Pair } from "./pair.js";
import { isPeriodic } from "./pattern.js";

type Note = (pair: Pair, measured: Measurement) => string | false | undefined;

const relative: Note = ({ reference }, measured) =>
  passes(measured) &&
  !isOnComputerClock(reference.stream.header) &&
  `This result is only relative to "${reference.label}". ` +
    "Both devices may be equally late relative to the computer's clock, which gives the " +
    "stimulus markers their time stamps. " +
    "To rule that out, measure the reference's latency against a program's markers or an " +
    "Arduino generator.";

const periodic: Note = ({ reference, target, edge }) =>
  isPeriodic(
    reference.events[edge].seconds,
    Math.max(reference.resolutionSeconds + target.resolutionSeconds, 0.002),
  ) &&
  "The events are periodic, so an offset of whole periods " +
    `(${intervalOf(reference, edge).toFixed(3)} s) cannot be detected. ` +
    `A coded wave (${setting("wave", "coded")}) can detect it.`;

const foreignClock: Note = (pair, measured) => {
  const foreign = passes(measured) && foreignSide(pair);
  return (
    foreign &&
    `"${foreign.label}" has time stamps from a foreign clock (not LSL's), so the result may be different in another recording.`
  );
};

const noTolerance: Note = (_, { toleranceMs }) =>
  toleranceMs === 0 &&
  `Neither stream declares a resolution, so the tolerance is 0. Give ${setting("toleranceMs")}.`;

const scatter: Note = ({ settings }, measured) =>
  passes(measured) &&
  measured.maxErrorMs > measured.toleranceMs &&
  "Single events are outside the tolerance, but no farther than " +
    (settings.test === "blink"
      ? "blinks differ from each other"
      : "the signal's noise moves an edge") +
    ` (${measured.assessment!.scatterMs.toFixed(1)} ms SD). That is not a timing error.`;

const openOffset: Note = (pair, measured) => {
  const expected = expectedOffsetIn(pair);
  if (typeof expected === "object") {
    return (
      "A blink's peak in the EEG and its dropout in gaze naturally differ in time, so any " +
      `offset from ${signed(expected[0], 0)} to ${signed(expected[1], 0)} ms is allowed, ` +
      "plus the tolerance."
    );
  }
  if (expected !== "auto" || Math.abs(measured.offsetMs) <= measured.toleranceMs) return undefined;
  const inverted = passes(measured) && invertedFault(pair, measured);
  return (
    `The offset of ${signed(measured.offsetMs)} ms was accepted as it is: ` +
    "the test only checked that it is constant. " +
    `To test its size too, give ${setting("expectOffsetMs")} a number.` +
    (inverted ? ` ${inverted.finding} ${inverted.remedy}` : "")
  );
};

const partial: Note = (_, { partialBlinks }) =>
  partialBlinks > 0 &&
  `Partial blinks, which left no full dropout in gaze, are not counted: ${partialBlinks}.`;

const shorterTarget: Note = (_, measured) =>
  passes(measured) &&
  measured.beforeTarget + measured.afterTarget > 0 &&
  `The target was not running for ${measured.beforeTarget + measured.afterTarget} of the reference's events.`;

const shorterReference: Note = ({ reference, target, edge }, { series }) => {
  const lengthOf = (seconds: number[]) => seconds.at(-1)! - seconds[0]!;
  const [judgedSeconds, runSeconds] = [
    lengthOf(series.atSeconds),
    lengthOf(target.events[edge].seconds),
  ];
  return (
    judgedSeconds < 0.8 * runSeconds - 2 * intervalOf(reference, edge) &&
    `Only ${judgedSeconds.toFixed(0)} s were tested, of the ${runSeconds.toFixed(0)} s in which the target has events.`
  );
};

const NOTES = [
  relative,
  periodic,
  foreignClock,
  noTolerance,
  scatter,
  openOffset,
  partial,
  shorterTarget,
  shorterReference,
];

/** A pair with no lag has no limits to speak of. */
export function notesOf(pair: Pair, measured: Measurement): string[] {
  return measured.assessment ? NOTES.flatMap((note) => note(pair, measured) || []) : [];
}
