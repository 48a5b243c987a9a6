// The entry of a job's process. It lives until its parent closes the channel.
import { rmSync } from "node:fs";
import { UserError, messageOf } from "../../../core/errors.js";
import { unfinishedFiles } from "../../../core/files.js";
import { stopSignal } from "../../cli/stopping.js";
import { JOBS, type JobMessage, type JobName, type JobUpdate } from "./jobs.js";

const LEAST_PROGRESS_STEP = 0.01;

const name = process.argv[2] as JobName;
const signal = stopSignal();
let toldFraction = -1;

function tell(message: JobMessage): void {
  if (process.connected) process.send?.(message, () => undefined);
}

function update(news: JobUpdate): void {
  if (news.fractionDone !== undefined) {
    if (Math.abs(news.fractionDone - toldFraction) < LEAST_PROGRESS_STEP) return;
    toldFraction = news.fractionDone;
  }
  tell({ kind: "update", update: news });
}

async function run(input: never): Promise<void> {
  try {
    tell({ kind: "result", result: await JOBS[name](input, { signal, update }) });
  } catch (error) {
    const blame = error instanceof UserError ? "" : "driftlock itself failed. Please report this: ";
    tell({ kind: "failure", message: blame + messageOf(error) });
  }
}

// A live test that is stopped still judges what it has. Any other job leaves nothing behind.
signal.addEventListener("abort", () => {
  if (name === "liveTest") return;
  for (const path of unfinishedFiles()) rmSync(path, { force: true });
  process.exit();
});
process.on("message", (input) => typeof input === "object" && void run(input as never));
process.channel?.ref();
tell({ kind: "ready" });
