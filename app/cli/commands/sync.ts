import type { Command } from "commander";
import { checkSync } from "../../../sync-tests/check.js";
import { addTableOptions, tableOptionsOf, withRecording, type TableFlags } from "../input.js";
import { withProgress } from "../live-display.js";
import { addExamples } from "../options.js";
import { discardOutputOnInterrupt } from "../stopping.js";
import {
  addCheckOptions,
  addReportOptions,
  checkReportFlags,
  presentResult,
  settingsFrom,
  type CheckFlags,
  type ReportFlags,
} from "../sync-options.js";
import { checkLatencyKit, writeLatencies, writeLatencyOption } from "../write-latency.js";

async function check(
  path: string,
  flags: CheckFlags & ReportFlags & TableFlags & { writeLatency?: string },
): Promise<void> {
  discardOutputOnInterrupt();
  await checkReportFlags(flags, [path]);
  await checkLatencyKit(flags.writeLatency);
  const result = await withRecording(
    path,
    async (recording) => {
      const settings = await settingsFrom(flags, recording);
      return withProgress("Checking", (onProgress) =>
        checkSync(recording, { ...settings, onProgress }),
      );
    },
    tableOptionsOf(flags),
  );
  await presentResult(result, path, flags);
  if (flags.writeLatency !== undefined) await writeLatencies([result], flags.writeLatency);
}

const CHECK_EXAMPLES = [
  'sync check bench.xdf --test square --reference "BePlusLTM Time Marker" --target EPOC:T7',
  "sync check flashes.xdf --reference Markers --marker 1 --target EEG:0 --edge rising --expect-offset-ms auto",
  "sync check blinks.xdf --test blink --reference EPOC --target myGaze --report blinks.html",
];

export async function define(command: Command, words: string[]): Promise<void> {
  addExamples(command, CHECK_EXAMPLES[0]!);
  const checking = command
    .command("check")
    .description("test a recording's alignment; if you name no streams, likely ones are suggested")
    .argument("<file>", "the recording");
  addReportOptions(addCheckOptions(checking).addOption(writeLatencyOption()));
  addExamples(addTableOptions(checking), ...CHECK_EXAMPLES).action(check);
  const running = command
    .command("run")
    .description("start a kit, record it, and test the alignment");
  // The live rig needs the bridges and the recorder, which a check has no time to load.
  if (words.includes("run")) (await import("./sync-run.js")).define(running);
}
