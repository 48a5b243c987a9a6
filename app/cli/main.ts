#!/usr/bin/env node
import { Command, CommanderError } from "commander";
import { UserError } from "../../core/errors.js";
import { VERSION } from "../../core/version.js";
import { COMMANDS } from "./command-table.js";
import { EXIT_BAD_INPUT, note } from "./output.js";

const EXIT_OUR_FAULT = 70;

async function run(args: string[]): Promise<void> {
  const program = new Command("driftlock")
    .description(
      "Bridges, records and proves the alignment of biosignal devices on Lab Streaming Layer.",
    )
    .version(VERSION)
    .exitOverride()
    .addHelpText("after", "\nExample:\n  driftlock demo --duration 30");
  const words = args[0] === "help" ? args.slice(1) : args;
  for (const [name, { summary, load }] of Object.entries(COMMANDS)) {
    const command = program.command(name).description(summary);
    // Only the chosen command is loaded, which keeps start-up short.
    if (name === words[0]) await (await load()).define(command, words.slice(1));
  }
  await program.parseAsync(args, { from: "user" });
}

// A reader that has seen enough, such as `head`, is no fault and must not end a recording.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => undefined);

try {
  await run(process.argv.slice(2));
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : EXIT_BAD_INPUT;
  } else if (error instanceof UserError) {
    note(`error: ${error.message}`);
    process.exitCode = EXIT_BAD_INPUT;
  } else {
    note("error: driftlock itself failed. Please report this:");
    console.error(error);
    process.exitCode = EXIT_OUR_FAULT;
  }
}
