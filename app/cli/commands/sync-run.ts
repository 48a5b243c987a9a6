import { basename } from "node:path";
import { Option, type Command } from "commander";
import type { Kit } from "../../../kits/kit.js";
import { WAVE_SHAPES, type TestWave } from "../../../bridges/emulation/test-wave.js";
import { checkSettings } from "../../../sync-tests/check.js";
import { withBenchAmplifier } from "../../../sync-tests/live/plan.js";
import { summarize } from "../../../sync-tests/report/figures.js";
import { renderReport } from "../../../sync-tests/report/html.js";
import { renderJunit } from "../../../sync-tests/report/junit.js";
import { renderVerdict } from "../../../sync-tests/report/text.js";
import type { SyncResult, SyncTest } from "../../../sync-tests/result.js";
import { addKitOptions, kitFrom, type KitFlags } from "../kit-options.js";
import { datedStem, showLiveTest } from "../live-test.js";
import { addExamples, positiveNumber } from "../options.js";
import { EXIT_CHECK_FAILED, print, printJson, warn } from "../output.js";
import {
  addCheckOptions,
  addReportOptions,
  checkLatencyKit,
  checkReportFlags,
  choicesFrom,
  saveReports,
  writeLatencies,
  writeLatencyOption,
  type CheckFlags,
  type ReportFlags,
} from "../sync-options.js";

interface Flags extends KitFlags, CheckFlags, ReportFlags {
  duration: number;
  record?: string;
  out: string;
  writeLatency?: string;
  wave: TestWave["shape"];
}

const PUBLISHED_SECONDS = 20 * 60;
const LEAST_BLINK_SECONDS = 20;

/** On a real bench, a person is never wired to the generator, so one run is one test. */
function testsOf(kit: Kit, flags: Flags, isTestChosen: boolean): SyncTest[] {
  const hasTracker = kit.members.some(({ device }) => device === "smi");
  if (isTestChosen || !flags.emulate || !hasTracker || flags.reference || flags.target)
    return [flags.test];
  if (flags.duration >= LEAST_BLINK_SECONDS) return ["square", "blink"];
  warn(`The blink test is left out: it needs a --duration of ${LEAST_BLINK_SECONDS} s.`);
  return ["square"];
}

function together(results: SyncResult[]): SyncResult {
  return {
    ...results[0]!,
    verdict: results.every(({ verdict }) => verdict === "pass") ? "pass" : "fail",
    pairs: results.flatMap(({ pairs }) => pairs),
    streams: [
      ...new Map(
        results.flatMap(({ streams }) => streams).map((facts) => [facts.id, facts]),
      ).values(),
    ],
  };
}

async function run(source: string, flags: Flags, command: Command): Promise<void> {
  const kit = await kitFrom(source, flags);
  await checkLatencyKit(flags.writeLatency);
  const tests = testsOf(kit, flags, command.getOptionValueSource("test") !== "default");
  for (const test of tests) checkSettings({ ...choicesFrom(flags), test });
  const recording = flags.record ?? `${await datedStem(flags.out, "sync")}.xdf`;
  const firstReport = flags.report ?? recording.replace(/(\.xdf)?$/i, ".html");
  const reports = tests.map((test, index) =>
    index === 0 ? firstReport : firstReport.replace(/(\.html?)?$/i, `-${test}.html`),
  );
  for (const report of reports) await checkReportFlags({ ...flags, report }, [source]);
  const hasWave = tests.some((test) => test !== "blink");
  const { results } = await showLiveTest(flags.emulate && hasWave ? withBenchAmplifier(kit) : kit, {
    path: recording,
    durationSeconds: flags.duration,
    waitSeconds: flags.timeout,
    backend: flags.lsl,
    emulation: flags.emulate
      ? { wave: hasWave ? flags.wave : "off", blinks: tests.includes("blink") }
      : undefined,
    tests,
    choices: choicesFrom(flags),
  });
  const all = together(results);
  for (const [index, result] of results.entries()) {
    await saveReports(
      { force: flags.force, report: reports[index], junit: index === 0 ? flags.junit : undefined },
      { report: () => renderReport(result, basename(recording)), junit: () => renderJunit(all) },
    );
  }
  if (flags.json) printJson({ ...summarize(all), recording, report: firstReport, reports });
  else {
    print(results.map((result) => renderVerdict(result)).join("\n\n"));
    print(`\nRecording: ${recording}`);
    for (const report of reports) print(`Report:    ${report}`);
  }
  if (all.verdict === "fail") process.exitCode = EXIT_CHECK_FAILED;
  if (flags.writeLatency !== undefined) await writeLatencies(all, flags.writeLatency);
}

export function define(command: Command): void {
  addReportOptions(addCheckOptions(addKitOptions(command)))
    .argument("<kit>", "heavyweight, lightweight or a kit file")
    .option("--duration <seconds>", "how long to record", positiveNumber, PUBLISHED_SECONDS)
    .option("--out <folder>", "where the recording and the report go", ".")
    .option("--record <file.xdf>", "the recording's path, instead of a dated name")
    .addOption(
      new Option("--wave <shape>", "what the emulated generator sends")
        .choices(WAVE_SHAPES)
        .default("square"),
    )
    .addOption(writeLatencyOption())
    .action(run);
  addExamples(
    command,
    "sync run lightweight --emulate --duration 60",
    "sync run my-kit.yaml --duration 60 --write-latency my-kit.yaml",
    "sync run my-kit.yaml --test blink --duration 120",
  );
}
