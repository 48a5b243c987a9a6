import { Command, CommanderError } from "commander";
import { nameSettingsWith } from "../../core/setting-names.js";
import { VERSION } from "../../core/version.js";
import { COMMANDS } from "./command-table.js";
import { asFlag } from "./flag-names.js";
import { EXIT_BAD_INPUT } from "./output.js";

/** Parses the arguments and runs their command, which is the only one that gets loaded. */
export async function dispatch(args: string[]): Promise<void> {
  nameSettingsWith(asFlag);
  const program = new Command("driftlock").version(VERSION).exitOverride();
  const words = args[0] === "help" ? args.slice(1) : args;
  for (const [name, { summary, load }] of Object.entries(COMMANDS)) {
    const command = program.command(name).description(summary);
    if (name === words[0]) await (await load()).define(command, words.slice(1));
  }
  try {
    await program.parseAsync(args, { from: "user" });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    process.exitCode = error.exitCode === 0 ? 0 : EXIT_BAD_INPUT;
  }
}
