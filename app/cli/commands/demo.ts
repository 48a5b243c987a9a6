import { Option, type Command } from "commander";
import { parseKit } from "../../../kits/kit-file.js";
import type { TimingStatus } from "../../../bridges/runtime/fitted-timing.js";
import { UserError } from "../../../core/errors.js";
import { COMPENSATION_MODES, type CompensationMode } from "../../../core/timing/types.js";
import { figure } from "../../../core/wording.js";
import { LEAST_EVENTS } from "../../../sync-tests/result.js";
import { DEVICE_WAIT_SECONDS } from "../kit-options.js";
import { datedStem, showLiveTest } from "../live-test.js";
import { addExamples, jsonOption, positiveNumber } from "../options.js";
import { note, print } from "../output.js";
import { presentResult } from "../sync-options.js";

interface Flags {
  duration: number;
  out: string;
  compensation: CompensationMode;
  hostTickMs?: number;
  json?: boolean;
}

const TEST_SECONDS = 20 * 60;

function demoKit({ compensation, hostTickMs = 0 }: Flags): string {
  return `devices:
  - device: beplus
  - device: emotiv
    compensation: ${compensation}
    emulate: { trueRateHz: 126.8873, hostTickMs: ${hostTickMs} }`;
}

function driftText(
  { trueRateHz, nominalRateHz, driftPpm }: TimingStatus,
  durationSeconds: number,
): string {
  const slipSeconds = (seconds: number) => (Math.abs(driftPpm) * seconds) / 1e6;
  return (
    `The EPOC ran at ${figure(trueRateHz, 3)} Hz instead of ${nominalRateHz}. Without compensation it drifts by ` +
    `${figure(driftPpm, 0)} ppm:\n${figure(slipSeconds(durationSeconds) * 1000, 0)} ms in these ${durationSeconds} s, ` +
    `and ${figure(slipSeconds(TEST_SECONDS), 1)} s in 20 minutes.`
  );
}

async function run(flags: Flags): Promise<void> {
  if (flags.duration < LEAST_EVENTS) {
    throw new UserError(
      `A verdict needs ${LEAST_EVENTS} edges, and the wave has one per second. Give a longer --duration.`,
    );
  }
  const stem = await datedStem(flags.out, "demo");
  const [recording, report] = [`${stem}.xdf`, `${stem}.html`];
  note(
    `A square wave feeds an emulated BE Plus and an emulated EPOC. Recording both for ${flags.duration} s.`,
  );
  const { results, members } = await showLiveTest(await parseKit(demoKit(flags), "the demo"), {
    path: recording,
    durationSeconds: flags.duration,
    waitSeconds: DEVICE_WAIT_SECONDS,
    emulation: { wave: "square" },
    tests: ["square"],
    choices: { targets: ["EPOC:T7"] },
  });
  const timing = members.find(({ device }) => device === "emotiv")?.bridge?.timing;
  await presentResult(
    results[0]!,
    recording,
    { report, json: flags.json },
    { recording, report, uncompensatedDriftPpm: timing?.driftPpm },
  );
  if (flags.json) return;
  if (timing) print(`\n${driftText(timing, flags.duration)}`);
  print(`\nRecording: ${recording}\nReport:    ${report}`);
}

export function define(command: Command): void {
  addExamples(command, "demo", "demo --compensation none")
    .option("--duration <seconds>", "how long to record", positiveNumber, 30)
    .option(
      "--host-tick-ms <ms>",
      "imitate a coarse system timer with this period; Windows has 15.625",
      positiveNumber,
    )
    .option("--out <folder>", "the folder for the recording and the report", "driftlock-demo")
    .addOption(
      new Option("--compensation <mode>", "how the EPOC's drift is compensated")
        .choices(COMPENSATION_MODES)
        .default("per-second"),
    )
    .addOption(jsonOption())
    .action(run);
}
