// What the commands that judge alignment share.
import { Option, type Command } from "commander";
import { basename } from "node:path";
import { UserError } from "../../core/errors.js";
import type { Recording } from "../../core/formats/recording.js";
import { EDGE_DIRECTIONS } from "../../sync-tests/events/edges.js";
import { proposeStreams } from "../../sync-tests/propose.js";
import { summarize } from "../../sync-tests/report/figures.js";
import { renderReport } from "../../sync-tests/report/html.js";
import { renderJunit } from "../../sync-tests/report/junit.js";
import { checkReportPath, saveReport } from "../../sync-tests/report/page.js";
import { renderVerdict } from "../../sync-tests/report/text.js";
import { SYNC_TESTS, type SyncResult, type SyncSettings } from "../../sync-tests/result.js";
import { anyNumber, forceOption, jsonOption, positiveNumber, stampsOption } from "./options.js";
import { EXIT_CHECK_FAILED, note, print, printJson } from "./output.js";

export type CheckFlags = Omit<SyncSettings, "reference" | "targets" | "onProgress"> & {
  reference?: string;
  target?: string[];
};

export function addCheckOptions(command: Command): Command {
  return command
    .addOption(
      new Option("--test <test>", "the kind of test that was recorded")
        .choices(SYNC_TESTS)
        .default("square"),
    )
    .option("--reference <stream[:channel]>", "the markers or channel to measure from")
    .option("--target <streams...>", "the streams to test, each as stream[:channel]")
    .addOption(
      new Option(
        "--edge <edge>",
        "which edges to time (default: falling against markers, otherwise rising)",
      ).choices(EDGE_DIRECTIONS),
    )
    .option("--marker <value>", "use only the markers with this value; * matches any text")
    .option("--target-marker <value>", "the same, for a target whose markers differ")
    .option("--after <stream>", "blink test: use only the blinks that follow this stream's markers")
    .option(
      "--period-seconds <s>",
      "overlay test: the generator's period, so that no reference is needed",
      positiveNumber,
    )
    .option("--invert", "invert the targets' polarity")
    .option(
      "--tolerance-ms <ms>",
      "the largest error that passes (default: the sum of both streams' sample periods)",
      positiveNumber,
    )
    .option(
      "--expect-offset-ms <ms|auto>",
      "the lag to expect; auto accepts any constant lag (default: 0, or a range for blinks)",
      (text) => (text === "auto" ? text : anyNumber(text)),
    )
    .addOption(stampsOption());
}

function quoted(word: string): string {
  return /^[\w:.,-]+$/.test(word) ? word : `"${word.replace(/["$`\\]/g, "\\$&")}"`;
}

/** Only the flags that belong to the check, since its settings go into reports and fixtures. */
export function choicesFrom(flags: CheckFlags): Partial<Omit<SyncSettings, "test">> {
  const { target: targets, edge, marker, targetMarker, after, invert } = flags;
  const { toleranceMs, expectOffsetMs, stamps, periodSeconds } = flags;
  const reference = flags.reference ?? (periodSeconds === undefined ? undefined : targets?.[0]);
  const events = { edge, marker, targetMarker, after, invert, periodSeconds };
  return { reference, targets, ...events, toleranceMs, expectOffsetMs, stamps };
}

/** The settings that the flags give. Where they name no streams, the error proposes some. */
export async function settingsFrom(flags: CheckFlags, recording: Recording): Promise<SyncSettings> {
  const { test } = flags;
  const { reference, targets, ...choices } = choicesFrom(flags);
  if (reference !== undefined && targets) return { test, reference, targets, ...choices };
  const likely = await proposeStreams(recording, test);
  const ask = "Name the streams to compare, with --reference and --target.";
  if (!likely) {
    const names = recording.streams.map(({ header }) => `"${header.name}"`).join(", ") || "none";
    throw new UserError(
      `${ask} No pair of streams looks suitable for the ${test} test. The streams are: ${names}.`,
    );
  }
  const words = [
    ...["--reference", likely.reference],
    ...(likely.marker === undefined ? [] : ["--marker", likely.marker]),
    ...likely.targets.flatMap((target) => ["--target", target]),
    ...(likely.edge === undefined ? [] : ["--edge", likely.edge]),
  ];
  throw new UserError(`${ask} The likely ones are:\n  ${words.map(quoted).join(" ")}`);
}

export interface ReportFlags {
  report?: string;
  junit?: string;
  json?: boolean;
  force?: boolean;
}

export function addReportOptions(command: Command): Command {
  return command
    .option("--report <file.html>", "write a report as a single HTML file")
    .option("--junit <file.xml>", "write JUnit XML")
    .addOption(jsonOption())
    .addOption(forceOption());
}

/** Refuses, before the long work, a report that would replace some other file. */
export async function checkReportFlags(flags: ReportFlags, inputs: string[]): Promise<void> {
  if (flags.report !== undefined && flags.report === flags.junit) {
    throw new UserError("--report and --junit name the same file. Give them different names.");
  }
  for (const path of [flags.report, flags.junit]) {
    if (path !== undefined) await checkReportPath(path, { overwrite: flags.force, inputs });
  }
}

export async function saveReports(
  flags: ReportFlags,
  render: Record<"report" | "junit", () => string>,
): Promise<void> {
  for (const kind of ["report", "junit"] as const) {
    const path = flags[kind];
    if (path === undefined) continue;
    await saveReport(path, render[kind](), { overwrite: flags.force });
    note(`Wrote ${path}`);
  }
}

/** Writes the reports, prints the verdict and sets the exit status. `more` goes into the JSON. */
export async function presentResult(
  result: SyncResult,
  recordingPath: string,
  flags: ReportFlags,
  more: object = {},
): Promise<void> {
  await saveReports(flags, {
    report: () => renderReport(result, basename(recordingPath)),
    junit: () => renderJunit(result),
  });
  if (flags.json) printJson({ ...summarize(result), ...more });
  else print(renderVerdict(result));
  if (result.verdict === "fail") process.exitCode = EXIT_CHECK_FAILED;
}
