import { basename } from "node:path";
import { Option, type Command } from "commander";
import type { Kit } from "../../../kits/kit.js";
import { WAVE_SHAPES, type TestWave } from "../../../bridges/emulation/test-wave.js";
import { checkSettings } from "../../../sync-tests/check.js";
import {
  checkReference,
  planBench,
  testRolesOf,
  withGenerator,
} from "../../../sync-tests/live/bench.js";
import { summarize } from "../../../sync-tests/report/figures.js";
import { renderReport } from "../../../sync-tests/report/html.js";
import { renderJunit } from "../../../sync-tests/report/junit.js";
import { renderVerdict } from "../../../sync-tests/report/text.js";
import type { SyncResult, SyncTest } from "../../../sync-tests/result.js";
import { addKitOptions, kitFrom, type KitFlags } from "../kit-options.js";
import { datedStem, showLiveTest } from "../live-test.js";
import { addExamples, positiveNumber } from "../options.js";
import { EXIT_CHECK_FAILED, note, print, printJson, warn } from "../output.js";
import {
  addCheckOptions,
  addReportOptions,
  checkReportFlags,
  choicesFrom,
  saveReports,
  type CheckFlags,
  type ReportFlags,
} from "../sync-options.js";
import { checkLatencyKit, writeLatencies, writeLatencyOption } from "../write-latency.js";

interface Flags extends KitFlags, CheckFlags, ReportFlags {
  duration: number;
  record?: string;
  out: string;
  writeLatency?: string;
  generator?: string;
  wave: TestWave["shape"];
}

const PUBLISHED_SECONDS = 20 * 60;
const LEAST_BLINK_SECONDS = 20;

/** On a real bench, a person is never wired to the generator, so one run is one test. */
async function testsOf(kit: Kit, flags: Flags, isTestChosen: boolean): Promise<SyncTest[]> {
  const roles = [...(await testRolesOf(kit)).values()];
  const hasTracker = roles.some(({ isEyeTracker }) => isEyeTracker);
  const isRehearsal = flags.writeLatency !== undefined || roles.some(({ generates }) => generates);
  const isNamed = isTestChosen || flags.reference || flags.target;
  if (!flags.emulate || !hasTracker || isRehearsal || isNamed) return [flags.test];
  if (flags.duration < LEAST_BLINK_SECONDS) {
    warn(`The blink test is skipped: it needs a --duration of ${LEAST_BLINK_SECONDS} s.`);
    return ["square"];
  }
  note("This rehearsal adds the blink test, which needs a separate run on real devices.");
  return ["square", "blink"];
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
  const { emulate: isEmulated = false, generator, wave } = flags;
  const isCalibration = flags.writeLatency !== undefined;
  const written = await kitFrom(source, flags);
  const kit = generator === undefined ? written : withGenerator(written, generator, wave);
  await checkLatencyKit(flags.writeLatency, isEmulated);
  const tests = await testsOf(kit, flags, command.getOptionValueSource("test") !== "default");
  const { remarks, ...bench } = await planBench(kit, { tests, isEmulated, isCalibration, wave });
  // A reference that is named may be another program's, and is judged once it is recorded.
  if (isCalibration && !flags.reference) await checkReference(bench, flags.test);
  for (const test of tests) checkSettings({ ...choicesFrom(flags), test });
  const recording = flags.record ?? `${await datedStem(flags.out, "sync")}.xdf`;
  const firstReport = flags.report ?? recording.replace(/(\.xdf)?$/i, ".html");
  const reports = tests.map((test, index) =>
    index === 0 ? firstReport : firstReport.replace(/(\.html?)?$/i, `-${test}.html`),
  );
  for (const report of reports) await checkReportFlags({ ...flags, report }, [source]);
  for (const remark of remarks) note(remark);
  const { results } = await showLiveTest(bench.kit, {
    ...bench,
    path: recording,
    durationSeconds: flags.duration,
    waitSeconds: flags.timeout,
    backend: flags.lsl,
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
  if (flags.writeLatency !== undefined) await writeLatencies(results, flags.writeLatency);
}

export function define(command: Command): void {
  addReportOptions(addCheckOptions(addKitOptions(command)))
    .argument("<kit>", "heavyweight, lightweight or a kit file")
    .option("--duration <seconds>", "how long to record", positiveNumber, PUBLISHED_SECONDS)
    .option("--out <folder>", "the folder for the recording and the report", ".")
    .option("--record <file.xdf>", "the recording's path, instead of a name made from the date")
    .option(
      "--generator <port>",
      "add an Arduino on this port, which generates the test wave on pin D8",
    )
    .addOption(
      new Option("--wave <shape>", "the wave that this generator, or an emulated one, sends")
        .choices(WAVE_SHAPES)
        .default("square"),
    )
    .addOption(writeLatencyOption())
    .action(run);
  addExamples(
    command,
    "sync run lightweight --emulate --duration 60",
    "sync run my-kit.yaml --generator COM4 --duration 60 --write-latency my-kit.yaml",
    "sync run my-kit.yaml --test blink --duration 120",
  );
}
