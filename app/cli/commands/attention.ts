import { InvalidArgumentError, type Command } from "commander";
import { PUBLISHED_TRAINING, trainingSettings } from "../../../analysis/attention/protocol.js";
import { scoreRecording, type ScoreOptions } from "../../../analysis/attention/score-recording.js";
import type { AttentionScore, Estimate } from "../../../analysis/attention/score.js";
import { figure } from "../../../core/wording.js";
import { addTableOptions, tableOptionsOf, withRecording, type TableFlags } from "../input.js";
import { addExamples, anyNumber, jsonOption } from "../options.js";
import { print, printJson, table, warn } from "../output.js";

function threshold(text: string): number {
  const parsed = trainingSettings.shape.threshold.safeParse(anyNumber(text));
  if (!parsed.success) throw new InvalidArgumentError("Give a level from 1 to 99.");
  return parsed.data;
}

function describePeriod({ scanningPeriodSeconds, scanningPeriodValid }: AttentionScore): string {
  if (scanningPeriodSeconds === null) return "not known, because it needs both t_on and t_off";
  const period = `${figure(scanningPeriodSeconds, 2)} s`;
  if (scanningPeriodValid === null) return `${period}, not checked, because t_s is not known`;
  return scanningPeriodValid
    ? `${period}, valid, because t_off is less than t_s`
    : `${period}, NOT valid, because t_off is not less than t_s`;
}

function describeScore(score: AttentionScore): string {
  const row = (name: string, meaning: string, estimate: Estimate): string[] => [
    name,
    meaning,
    figure(estimate.meanSeconds, 2),
    figure(estimate.standardErrorSeconds, 2),
    String(estimate.count),
  ];
  const times = table([
    ["", "time", "mean (s)", "standard error (s)", "parts"],
    row("t_on", `to rise above ${score.threshold}`, score.tOn),
    row("t_off", `to fall below ${score.threshold}`, score.tOff),
    row("t_s", "it then stays there", score.tS),
  ]);
  return `${times}\n\nShortest scanning period: ${describePeriod(score)}.`;
}

export function define(command: Command): void {
  const score = addTableOptions(command.command("score"))
    .description(
      "measure how fast, and for how long, the participant can change the attention level",
    )
    .argument("<file>", "a recording of the level and the training's markers")
    .option(
      "--threshold <level>",
      `the level to cross (default: the one used in the training, or ${PUBLISHED_TRAINING.threshold})`,
      threshold,
    )
    .option("--stream <stream>", "the stream with the level, by name or #id")
    .option("--channel <channel>", 'its channel, by label or index (default: "attention")')
    .option("--markers <stream>", "the stream that marks the parts, by name or #id")
    .addOption(jsonOption())
    .action(async (file: string, options: ScoreOptions & TableFlags & { json?: boolean }) => {
      const result = await withRecording(
        file,
        (recording) => scoreRecording(recording, options),
        tableOptionsOf(options),
      );
      result.warnings.forEach(warn);
      if (options.json) printJson(result);
      else print(describeScore(result));
    });
  for (const each of [command, score]) addExamples(each, "attention score training.xdf");
}
