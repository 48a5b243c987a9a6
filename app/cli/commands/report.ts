import { basename } from "node:path";
import type { Command } from "commander";
import { UserError } from "../../../core/errors.js";
import type { Recording } from "../../../core/formats/recording.js";
import { assessFile } from "../../../sync-tests/quality/assess-file.js";
import { renderQualityReport } from "../../../sync-tests/quality/html.js";
import type { QualityReport } from "../../../sync-tests/quality/result.js";
import { qualityText } from "../../../sync-tests/quality/text.js";
import { checkReportPath, saveReport } from "../../../sync-tests/report/page.js";
import { addTableOptions, tableOptionsOf, withRecording, type TableFlags } from "../input.js";
import { withProgress } from "../live-display.js";
import { addExamples, forceOption, jsonOption } from "../options.js";
import { EXIT_CHECK_FAILED, note, print, printJson, table } from "../output.js";

interface Flags extends TableFlags {
  out?: string;
  force?: boolean;
  strict?: boolean;
  json?: boolean;
}

function assess(path: string, recording: Recording): Promise<QualityReport> {
  const howToJoin = "Join the parts with driftlock repair --join.";
  return withProgress(`Checking ${path}`, (onProgress) =>
    assessFile(path, recording, { howToJoin, onProgress }),
  );
}

async function run(path: string, flags: Flags): Promise<void> {
  const { out } = flags;
  const output = { overwrite: flags.force, inputs: [path] };
  if (out !== undefined && !/\.html?$/i.test(out))
    throw new UserError(`The report is a web page, so ${out} has to end in .html.`);
  if (out !== undefined) await checkReportPath(out, output);
  const report = await withRecording(path, (one) => assess(path, one), tableOptionsOf(flags));
  if (out !== undefined) await saveReport(out, renderQualityReport(report, basename(path)), output);
  if (flags.json) printJson({ ...report, report: out });
  else {
    print(qualityText(report, path, table));
    note(out === undefined ? "\nAdd --out report.html for a page with plots." : `\nWrote ${out}.`);
  }
  if (flags.strict && report.assessment === "problems") process.exitCode = EXIT_CHECK_FAILED;
}

export function define(command: Command): void {
  command
    .argument("<file>", "a recording, in any format that driftlock reads")
    .option("--out <out.html>", "also write the report as one page, with plots")
    .option("--strict", "exit with status 1 if a problem is found")
    .addOption(forceOption())
    .addOption(jsonOption());
  addTableOptions(command).action(run);
  addExamples(command, "report p01.xdf", "report p01.xdf --out p01.html");
}
