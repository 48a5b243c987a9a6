import { createInterface } from "node:readline/promises";
import { Writable } from "node:stream";
import { Option, type Command } from "commander";
import { UserError } from "../../core/errors.js";
import { outputFormatOf } from "../../core/formats/formats.js";
import { openRecording } from "../../core/formats/open.js";
import type { OpenOptions } from "../../core/formats/open-options.js";
import type { Recording } from "../../core/formats/recording.js";
import type { TimeOptions } from "../../core/text/time-column.js";
import { TIME_UNITS } from "../../core/text/time-units.js";
import { withProgress } from "./live-display.js";
import { positiveNumber } from "./options.js";
import { printable, warn } from "./output.js";

async function askHidden(question: string): Promise<string> {
  if (!process.stdin.isTTY) {
    throw new UserError(
      `${question} is needed, but there is no terminal in which to ask for it. Set DRIFTLOCK_PASSWORD.`,
    );
  }
  const output = new Writable({ write: (_chunk, _encoding, done) => done() });
  const prompt = createInterface({ input: process.stdin, output, terminal: true });
  process.stderr.write(`${printable(question)}: `);
  try {
    return await new Promise<string>((resolve, reject) => {
      prompt.once("line", resolve);
      prompt.once("close", () => reject(new UserError("No password was given.")));
    });
  } finally {
    prompt.close();
    process.stderr.write("\n");
  }
}

function environmentPassword(): string | undefined {
  return process.env.DRIFTLOCK_PASSWORD || undefined;
}

/** The password that an output is to get: none, unless `encrypt` asks for one. */
export async function passwordForOutput(
  path: string,
  encrypt = false,
): Promise<string | undefined> {
  if (!encrypt) {
    if (environmentPassword() && outputFormatOf(path)?.takesPassword) {
      warn(
        `${path} is not encrypted. Add --encrypt to protect it with the password in DRIFTLOCK_PASSWORD.`,
      );
    }
    return undefined;
  }
  const given = environmentPassword();
  if (given) return given;
  const password = await askHidden(`A password for ${path}`);
  if (password === "") throw new UserError("The password is empty. Give one, or omit --encrypt.");
  if (password !== (await askHidden("Repeat the password"))) {
    throw new UserError("The two passwords differ. Try again.");
  }
  return password;
}

export interface TableFlags extends Omit<TimeOptions, "rateHz"> {
  inputRate?: number;
}

/** The options of every command that can read a table. */
export function addTableOptions(
  command: Command,
  rateHelp = "the sampling rate of a table that has no times",
): Command {
  return command
    .option("--time-column <name>", "a table's column of times, by name or index from 0")
    .addOption(new Option("--time-unit <unit>", "the unit of that column").choices(TIME_UNITS))
    .option("--input-rate <hz>", rateHelp, positiveNumber);
}

export function tableOptionsOf({ inputRate, timeColumn, timeUnit }: TableFlags): TimeOptions {
  return { rateHz: inputRate, timeColumn, timeUnit };
}

export function passwordForInput(name: string): OpenOptions["password"] {
  return environmentPassword() ?? (() => askHidden(`The password of ${name}`));
}

/** Opens a recording for a command: asks for its password, shows progress and warnings, and closes it. */
export async function withRecording<T>(
  path: string,
  work: (recording: Recording) => T | Promise<T>,
  options: Omit<OpenOptions, "password" | "onProgress"> = {},
): Promise<T> {
  const password = passwordForInput(path);
  const recording = await withProgress(`Reading ${path}`, (onProgress) =>
    openRecording(path, { ...options, password, onProgress }),
  );
  try {
    recording.warnings.forEach((warning) => warn(warning));
    return await work(recording);
  } finally {
    await recording.close();
  }
}
