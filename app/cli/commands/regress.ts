import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type { Command } from "commander";
import { UserError } from "../../../core/errors.js";
import { addFixture } from "../../../sync-tests/regress/add.js";
import { extendHistory, readHistory } from "../../../sync-tests/regress/history.js";
import {
  PAIR_HEADING,
  pairCells,
  renderRegressionJunit,
  renderRegressionReport,
  tally,
} from "../../../sync-tests/regress/report.js";
import { regress, type Regression } from "../../../sync-tests/regress/run.js";
import { LiveDisplay } from "../live-display.js";
import { addExamples, jsonOption } from "../options.js";
import { EXIT_CHECK_FAILED, note, print, printJson, table } from "../output.js";
import { discardOutputOnInterrupt } from "../stopping.js";
import {
  addCheckOptions,
  addReportOptions,
  checkReportFlags,
  saveReports,
  settingsFrom,
  type CheckFlags,
  type ReportFlags,
} from "../sync-options.js";

const USUAL_FOLDER = "fixtures";
const OWN_FOLDER = fileURLToPath(new URL("../../../../fixtures", import.meta.url));

function printRegression(regression: Regression): void {
  const rows = regression.fixtures.flatMap(({ name, status, pairs }) =>
    pairs.length > 0
      ? pairs.map((pair) => [status, name, pair.target, ...pairCells(pair)])
      : [[status, name]],
  );
  print(table([["status", "fixture", "target", ...PAIR_HEADING], ...rows]));
  for (const { name, findings } of regression.fixtures) {
    if (findings.length > 0) print([`\n${name}:`, ...findings].join("\n  "));
  }
  print(`\n${tally(regression)}`);
}

async function compare(
  folder: string | undefined,
  flags: ReportFlags & { update?: boolean; history?: string },
): Promise<void> {
  discardOutputOnInterrupt();
  const { update, history: historyPath } = flags;
  await checkReportFlags(flags, []);
  if (historyPath !== undefined) {
    if (
      [flags.report, flags.junit].some((path) => path && resolve(path) === resolve(historyPath))
    ) {
      throw new UserError("--history names the same file as a report. Give them different names.");
    }
    await readHistory(historyPath);
  }
  const usesOwn = !update && !existsSync(USUAL_FOLDER) && existsSync(OWN_FOLDER);
  const root = folder ?? (usesOwn ? OWN_FOLDER : USUAL_FOLDER);
  if (root === OWN_FOLDER) note(`Using driftlock's own fixtures, in ${root}`);
  const display = new LiveDisplay();
  const regression = await regress(root, {
    update,
    onFixture: (name, index, count) => display.show(`Replaying ${index + 1} of ${count}: ${name}`),
  }).finally(() => display.clear());
  if (flags.json) printJson(regression);
  else printRegression(regression);
  const history = historyPath ? await extendHistory(historyPath, regression, new Date()) : [];
  await saveReports(flags, {
    report: () => renderRegressionReport(regression, history),
    junit: () => renderRegressionJunit(regression),
  });
  if (regression.verdict === "fail") process.exitCode = EXIT_CHECK_FAILED;
}

interface AddFlags extends CheckFlags {
  to: string;
  name?: string;
  description?: string;
}

async function add(paths: string[], flags: AddFlags, command: Command): Promise<void> {
  const { to: root, name, description } = flags;
  const wantsCheck =
    (flags.reference ?? flags.target) !== undefined ||
    command.getOptionValueSource("test") === "cli";
  note(`Replaying ${paths.join(", ")}`);
  const { folder, figures } = await addFixture({
    ...{ paths, root, name, description },
    checkFor: async (recording) => (wantsCheck ? settingsFrom(flags, recording) : undefined),
  });
  if (command.optsWithGlobals().json) return printJson({ folder, ...figures });
  const rows = figures.pairs.map((pair) => [pair.target, ...pairCells(pair)]);
  if (wantsCheck) print(table([["target", ...PAIR_HEADING], ...rows]));
  else
    note("No streams were named, so only sample counts, time stamps and values will be compared.");
  print(`Added ${folder}`);
}

export function define(command: Command): void {
  addReportOptions(command)
    .argument(
      "[dir]",
      "the folder of fixtures, which are stored test recordings (default: ./fixtures, or else driftlock's own)",
    )
    .option("--update", "store this run's results as the new baselines (the expected results)")
    .option("--history <file.jsonl>", "add this run to a history file; the report plots its trend")
    .action(compare);
  addExamples(command, "regress --junit regress.xml --report regress.html --history history.jsonl");
  const adding = command
    .command("add")
    .description("make a fixture of a recording, or of the captures of one session")
    .argument("<files...>", "a recording, or files saved by bridge --capture")
    .option("--to <dir>", "the folder of fixtures", USUAL_FOLDER)
    .option("--name <name>", "the fixture's name (default: the first file's)")
    .option("--description <text>", "what the fixture shows")
    .addOption(jsonOption());
  addExamples(
    addCheckOptions(adding).action(add),
    'regress add beplus.capture epoc.capture --reference "BePlusLTM Time Marker" --target EPOC:T7',
    "regress add bench.xdf --to lab-fixtures --reference Markers --target EEG:0",
  );
}
