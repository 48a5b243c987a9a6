import type { Command } from "commander";
import { loadBridge } from "../../../bridges/devices/table.js";
import { readCapture } from "../../../bridges/runtime/capture.js";
import { commonSettings } from "../../../bridges/runtime/options.js";
import { runFrames } from "../../../bridges/runtime/run-frames.js";
import { parseSettings } from "../../../bridges/runtime/settings.js";
import { UserError } from "../../../core/errors.js";
import { memoryRecording } from "../../../core/formats/memory-recording.js";
import { checkSaveable, saveRecording } from "../../../core/formats/save.js";
import { withProgress } from "../live-display.js";
import { addExamples, forceOption, jsonOption } from "../options.js";
import { note, print, printJson, table, warn } from "../output.js";
import { addSettingOptions } from "../setting-options.js";
import { discardOutputOnInterrupt } from "../stopping.js";

export function define(command: Command): void {
  const readOverrides = addSettingOptions(command, commonSettings);
  addExamples(command, "rerun epoc.capture epoc.xdf --compensation clock-fit")
    .argument("<capture>", "a file saved by bridge --capture")
    .argument("<out>", "the recording to write; the extension sets the format")
    .addOption(forceOption())
    .addOption(jsonOption())
    .action(async (path: string, out: string, flags: { force?: boolean; json?: boolean }) => {
      discardOutputOnInterrupt();
      const overrides = parseSettings(commonSettings, readOverrides());
      const output = { overwrite: flags.force, inputs: [path] };
      await checkSaveable(out, output);
      const { streams, status, notices, hasStreamed, damage } = await withProgress(
        "Running",
        async (onProgress) => {
          const { options, frames, warnings } = await readCapture(path, onProgress);
          const result = await runFrames(
            await loadBridge(options.device),
            { ...options, ...overrides },
            frames,
          );
          return { ...result, damage: warnings };
        },
      );
      for (const notice of notices) note(notice);
      if (!hasStreamed && streams.every(({ blocks }) => blocks.length === 0))
        throw new UserError(
          `${path} contains no samples: the device never began to stream. Capture it again.`,
        );
      const saved = await withProgress("Writing", (onProgress) =>
        saveRecording(memoryRecording(streams), out, { ...output, onProgress }),
      );
      const warnings = [...damage, ...saved.warnings];
      for (const warning of warnings) warn(warning);
      if (flags.json) return printJson({ ...status, paths: saved.paths, warnings });
      print(
        table([
          ["Stream", "Samples"],
          ...status.streams.map(({ name, sampleCount }) => [name, String(sampleCount)]),
        ]),
      );
      print(`Wrote ${saved.paths.join(", ")}`);
    });
}
