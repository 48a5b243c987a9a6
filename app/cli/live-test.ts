import { join, resolve } from "node:path";
import type { Kit } from "../../kits/kit.js";
import { UserError } from "../../core/errors.js";
import { explainFileError, makeFolder } from "../../core/files.js";
import {
  runLiveTest,
  type LiveTestOptions,
  type LiveTestResult,
} from "../../sync-tests/live/run.js";
import type { SyncResult } from "../../sync-tests/result.js";
import { CLI_PATH } from "./kit-options.js";
import { LiveDisplay } from "./live-display.js";
import { rigStatusText } from "./rig-display.js";
import { stopSignal } from "./stopping.js";

/** A path without extension, in a folder that is made if need be, named for this moment. */
export async function datedStem(folder: string, prefix: string): Promise<string> {
  await makeFolder(folder).catch((error: unknown) => {
    throw explainFileError(error, "write", folder);
  });
  return resolve(join(folder, `${prefix}-${new Date().toISOString().replace(/[-:.]/g, "")}`));
}

/** Runs a live test with its status on the terminal. Ctrl-C ends it early, and judges what there is. */
export async function showLiveTest(
  kit: Kit,
  options: Omit<LiveTestOptions, "launcher" | "signal" | "onNotice">,
): Promise<LiveTestResult> {
  const display = new LiveDisplay(1);
  let interim: SyncResult[] = [];
  const outcome = await runLiveTest(kit, {
    ...options,
    launcher: { cliPath: CLI_PATH },
    signal: stopSignal(),
    privateSession: true,
    onNotice: (message) => display.note(message),
    onStatus: (status) => display.show(rigStatusText(status, options.durationSeconds, interim)),
    onInterim: (results) => (interim = results),
  }).finally(() => display.clear());
  if (!outcome)
    throw new UserError("Stopped before the recording began, so there is nothing to check.");
  return outcome;
}
