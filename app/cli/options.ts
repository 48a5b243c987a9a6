import { InvalidArgumentError, Option, type Command } from "commander";
import { STAMP_KINDS } from "../../core/formats/recording.js";
import { LSL_BACKENDS } from "../../core/lsl/transport.js";

export function anyNumber(text: string): number {
  const value = text.trim() === "" ? NaN : Number(text);
  if (!Number.isFinite(value)) throw new InvalidArgumentError("Give a number, such as 2.5.");
  return value;
}

export function positiveNumber(text: string): number {
  const value = anyNumber(text);
  if (value <= 0) throw new InvalidArgumentError("Give a number above 0.");
  return value;
}

export function wholeNumber(text: string): number {
  const value = anyNumber(text);
  if (!Number.isInteger(value) || value < 0)
    throw new InvalidArgumentError("Give a whole number, 0 or more.");
  return value;
}

export function jsonOption(): Option {
  return new Option("--json", "print the result as JSON");
}

/** For a command that reads a recording which may go on in later files. */
export function addJoinOptions(command: Command): Command {
  return command
    .option(
      "--join",
      "include the later files of a recording that has several parts (default: only if the recorder was restarted)",
    )
    .option("--no-join", "read only this file");
}

export function forceOption(): Option {
  return new Option(
    "--force",
    "replace an existing output file (but never an input, and never a recording with a report)",
  );
}

export function lslOption(): Option {
  return new Option("--lsl <backend>", "which implementation of LSL to use")
    .choices(LSL_BACKENDS)
    .default("builtin");
}

export function stampsOption(): Option {
  return new Option(
    "--stamps <kind>",
    "time stamps as sent (raw), on the recorder's clock (synced), or synced with jitter removed (smoothed)",
  )
    .choices(STAMP_KINDS)
    .default("synced");
}

/** Each example is what follows `driftlock`. */
export function addExamples(command: Command, ...examples: string[]): Command {
  const lines = examples.map((example) => `  driftlock ${example}`);
  return command.addHelpText("after", `\nExample:\n${lines.join("\n")}`);
}
