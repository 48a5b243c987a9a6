import { fileWith } from "../../core/formats/recordings.js";
import { askPython } from "../peers.js";

/** A function of judge.py, and its arguments. */
type Question = [name: string, signal: unknown, rateHz: number, ...more: unknown[]];

export function judge(...questions: Question[]) {
  const json = JSON.stringify(questions, (_, value) =>
    value instanceof Float64Array ? [...value] : value,
  );
  return askPython("signal/judge.py", [fileWith("questions.json", json)]);
}
