import { resolve } from "node:path";
import type { Command } from "commander";
import { every, hostClock, untilAborted } from "../../../core/clock.js";
import { UserError } from "../../../core/errors.js";
import { outputFormatOf } from "../../../core/formats/formats.js";
import { openTransport } from "../../../core/lsl/open.js";
import { LOOPBACK } from "../../../core/network.js";
import { onTicks } from "../../../core/ticks.js";
import { describeBytes, describeSeconds } from "../../../core/wording.js";
import { makeFolderFor, nextPath } from "../../../recorder/control/paths.js";
import { serveRemoteControl } from "../../../recorder/control/remote.js";
import {
  RecordingController,
  type ControllerOptions,
} from "../../../recorder/control/controller.js";
import { isComplete } from "../../../recorder/outcome.js";
import { planOutput } from "../../../recorder/storage/output.js";
import { testDisk } from "../../../recorder/storage/write-test.js";
import type { Notice, RecordingSummary } from "../../../recorder/types.js";
import { LiveDisplay } from "../live-display.js";
import { addExamples } from "../options.js";
import { EXIT_CHECK_FAILED, note, print, printJson } from "../output.js";
import {
  addRecordOptions,
  planRecording,
  type RecordFlags,
  type RecordPlan,
} from "../record-options.js";
import { noticeLine, recorderStatusText, recordingSummaryText } from "../recorder-display.js";
import { discardOutputOnInterrupt, stopSignal } from "../stopping.js";

const STATUS_SECONDS = 0.5;

async function runWriteTest(options: ControllerOptions, asJson = false): Promise<void> {
  const path = await nextPath(options.naming);
  if (!options.naming.literalPath) await makeFolderFor(path);
  const test = await testDisk({ ...options, path });
  if (!test.keepsUp) process.exitCode = EXIT_CHECK_FAILED;
  if (asJson) return printJson(test);
  const space =
    test.secondsLeft === null ? "" : `, and has space for ${describeSeconds(test.secondsLeft)}`;
  print(
    `The streams need ${describeBytes(test.neededBytesPerSecond)}/s. ` +
      `The disk writes ${describeBytes(test.measuredBytesPerSecond)}/s${space}.\n` +
      (test.keepsUp ? "That is fast enough." : "That is not enough. Choose another disk."),
  );
}

/** Records once, or under remote control until told to end. */
async function record(options: ControllerOptions, plan: RecordPlan, asJson = false) {
  const signal = stopSignal();
  const display = new LiveDisplay(STATUS_SECONDS);
  const summaries: RecordingSummary[] = [];
  const onNotice = (notice: Notice): void => {
    display.note(noticeLine(notice));
  };
  const controller = new RecordingController({
    ...options,
    signal,
    onNotice,
    onProgress: (done) => display.show(`Converting: ${Math.floor(done * 100)} %`),
    onStarted({ markerPort }) {
      const host = options.markers?.listen?.host ?? LOOPBACK;
      if (markerPort) display.note(`Markers on ${host}:${markerPort}, TCP and UDP.`);
    },
    onFinished(summary) {
      summaries.push(summary);
      display.clear();
      if (summary.paths.length > 0) (asJson ? note : print)(recordingSummaryText(summary));
      if (plan.control && summary.failure) onNotice({ level: "error", text: summary.failure });
    },
  });
  const remote = plan.control && (await serveRemoteControl(controller, plan.control, onNotice));
  if (remote) note(`Remote control on ${plan.control?.host ?? LOOPBACK}:${remote.port}.`);
  if (!plan.startsAtOnce) note('Waiting for "start". To record at once, add --auto-start.');
  let canAbandon = false;
  const stopShowing = every(onTicks(hostClock), STATUS_SECONDS, () => {
    const status = controller.recorder?.status();
    if (status?.phase === "converting" && (signal.aborted || !remote) && !canAbandon) {
      canAbandon = true;
      display.note(
        `The recording is complete in ${status.path}. Ctrl-C cancels only its conversion.`,
      );
      discardOutputOnInterrupt();
    }
    if (status && status.phase !== "converting") display.show(recorderStatusText(status));
  });
  try {
    if (plan.startsAtOnce) await controller.start();
    const endsByItself = !remote || (plan.startsAtOnce && options.durationSeconds);
    await (endsByItself ? controller.recorder?.finished : untilAborted(signal));
    await controller.stop();
    return summaries;
  } finally {
    stopShowing();
    remote?.close();
  }
}

function conclude(summary: RecordingSummary): void {
  const { failure, reason, paths, missing, problems } = summary;
  if (failure && reason !== "watchdog") throw new UserError(failure);
  if (paths.length === 0) {
    const cause =
      problems.at(-1) ??
      `"${missing.join('", "')}" did not appear. Start the program that sends it.`;
    throw new UserError(`Nothing was recorded: ${cause}`);
  }
  if (failure) note(noticeLine({ level: "error", text: failure }));
  if (!isComplete(summary)) process.exitCode = EXIT_CHECK_FAILED;
}

async function run(out: string | undefined, flags: RecordFlags): Promise<void> {
  const plan = await planRecording(out, flags);
  const { naming } = plan.settings;
  const password =
    flags.encrypt || (out && outputFormatOf(out)?.takesPassword)
      ? await (await import("../input.js")).passwordForOutput(out ?? "the recording", flags.encrypt)
      : undefined;
  // Templates count up to a free name. A name that was typed is meant as it is.
  if (out !== undefined && !flags.testDisk)
    await planOutput({ path: naming.root ? resolve(naming.root, out) : out, password });
  const transport = await openTransport({ backend: flags.lsl });
  try {
    const options = { ...plan.settings, transport, password };
    if (flags.testDisk) return await runWriteTest(options, flags.json);
    const summaries = await record(options, plan, flags.json);
    if (flags.json) printJson(plan.control ? { recordings: summaries } : summaries[0]);
    if (!plan.control) conclude(summaries[0]!);
    else if (!summaries.every(isComplete)) process.exitCode = EXIT_CHECK_FAILED;
  } finally {
    await transport.close();
  }
}

export function define(command: Command): void {
  command.argument("[out]", "the file, never overwritten; its extension sets the format");
  addRecordOptions(command);
  addExamples(
    command.action(run),
    "record session.xdf --all",
    "record session.xdf --stream EPOC --query \"type='Markers'\" --duration 600",
    "record --config LabRecorder.cfg --remote",
  );
}
