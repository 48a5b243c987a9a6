#!/usr/bin/env node
import { UserError } from "../../core/errors.js";
import { CHILD_VARIABLE, type SettingNames } from "../../kits/protocol.js";
import { COMMANDS } from "./command-table.js";
import { EXIT_BAD_INPUT, note, print, table } from "./output.js";

const EXIT_OUR_FAULT = 70;

function overview(): string {
  const rows = Object.entries(COMMANDS).map(([name, { summary }]) => [`  ${name}`, summary]);
  return `Usage: driftlock <command> [options]

Records biosignal devices through Lab Streaming Layer (LSL), corrects their clock drift,
and tests their alignment.

Commands:
${table(rows)}

Each command has its own --help. --version prints the version.

Example:
  driftlock demo --duration 30`;
}

async function run(args: string[]): Promise<void> {
  if (args.length === 0) {
    note(overview());
    process.exitCode = EXIT_BAD_INPUT;
  } else if (args.every((word) => ["--help", "-h", "help"].includes(word))) {
    // Loading the parser would take as long as starting Node.
    print(overview());
  } else {
    // V8 takes a quiet process for idle, and stops it to compact the heap: that makes arrivals
    // late, and is a quarter of a short recording's work. It must be told before the heap grows.
    (await import("node:v8")).setFlagsFromString("--no-memory-reducer-for-small-heaps");
    const settingNames = process.send && (process.env[CHILD_VARIABLE] as SettingNames | undefined);
    if (settingNames) await (await import("../child.js")).runAsChild(args, settingNames);
    else await (await import("./dispatch.js")).dispatch(args);
  }
}

// A reader that has seen enough, such as `head`, is no fault and must not end a recording.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => undefined);

try {
  await run(process.argv.slice(2));
} catch (error) {
  if (error instanceof UserError) {
    note(`error: ${error.message}`);
    process.exitCode = EXIT_BAD_INPUT;
  } else {
    note("error: driftlock itself failed. Please report this:");
    console.error(error);
    process.exitCode = EXIT_OUR_FAULT;
  }
}
