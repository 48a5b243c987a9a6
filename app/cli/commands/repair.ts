import type { Command } from "commander";
import { UserError } from "../../../core/errors.js";
import { outputFormatOf } from "../../../core/formats/formats.js";
import { XDF } from "../../../core/formats/xdf/format.js";
import { repairXdf } from "../../../core/formats/xdf/repair.js";
import { withProgress } from "../live-display.js";
import { addExamples, addJoinOptions, forceOption, jsonOption } from "../options.js";
import { print, printJson, table } from "../output.js";
import { discardOutputOnInterrupt } from "../stopping.js";

interface RepairFlags {
  join?: boolean;
  force?: boolean;
  json?: boolean;
}

export function define(command: Command): void {
  addJoinOptions(command)
    .argument(
      "<in>",
      "a damaged or incomplete XDF file, or the first part of a recording; it is not changed",
    )
    .argument("<out>", "the repaired file to write: .xdf or .xdfz")
    .addOption(forceOption())
    .addOption(jsonOption())
    .action(async (input: string, output: string, flags: RepairFlags) => {
      if (outputFormatOf(output) !== XDF) {
        throw new UserError(
          `A repaired file is always XDF. Make ${output} end in .xdf or .xdfz. You can convert it afterwards.`,
        );
      }
      discardOutputOnInterrupt();
      const report = await withProgress(`Repairing ${input}`, (onProgress) =>
        repairXdf(input, output, { overwrite: flags.force, join: flags.join, onProgress }),
      );
      if (flags.json) return printJson({ path: output, ...report });
      const rows = report.streams.map(({ id, name, samples, lostSamples }) => [
        `#${id}`,
        name,
        String(samples),
        String(lostSamples ?? "unknown"),
      ]);
      report.notes.forEach((text) => print(text));
      print(report.losses.join("\n") || `${input} is not damaged, and nothing was lost.`);
      print(
        `\n${table([["id", "name", "samples kept", "samples lost"], ...rows])}\n\nWrote ${output}.`,
      );
    });
  addExamples(command, "repair crashed.xdf repaired.xdf");
}
