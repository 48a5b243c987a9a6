import type { Command } from "commander";
import { retime } from "../../../core/retime/retime.js";
import type { OpenedGap, StreamOutcome } from "../../../core/retime/types.js";
import { nameSettingsWith } from "../../../core/setting-names.js";
import { figure } from "../../../core/wording.js";
import { asFlag } from "../flag-names.js";
import { addTableOptions, type TableFlags } from "../input.js";
import { withProgress } from "../live-display.js";
import { addExamples, forceOption, jsonOption, positiveNumber } from "../options.js";
import { print, printJson, table, warn } from "../output.js";

interface RetimeFlags extends TableFlags {
  rate?: number;
  counterWrap?: number;
  live?: boolean;
  uncertainty?: boolean;
  stream?: string[];
  arrival?: string;
  counter?: string | false;
  force?: boolean;
  json?: boolean;
}

function describeGap({ sample, seconds, oldSeconds, counter }: OpenedGap): string {
  const ticks = counter ? `, counter ${counter.join(" to ")}` : "";
  return `${figure(seconds, 3)} s before sample ${sample} (old time stamps ${figure(oldSeconds, 3)} s${ticks})`;
}

function describe(outcome: StreamOutcome, warnings: readonly string[]): string {
  const title = `#${outcome.id} "${outcome.name}"`;
  if (!outcome.retimed) {
    if (outcome.movedWith !== undefined) return `${title}: ${outcome.reason}`;
    const rate = outcome.trueRate
      ? ` Its own time stamps give ${figure(outcome.trueRate, 4)} Hz.`
      : "";
    const isWarnedOf = warnings.some(
      (text) => text.includes(`"${outcome.name}"`) && text.endsWith(outcome.reason),
    );
    return `${title} was not changed${isWarnedOf ? " (see the warning)." : `. ${outcome.reason}`}${rate}`;
  }
  const { nominalRate, counter, counterWrap, partStarts } = outcome;
  const drift = `, ${figure(outcome.driftPpm, 1)} ppm from the nominal ${nominalRate} Hz`;
  const wrap = counterWrap === null ? "" : `, wrapping at ${counterWrap}`;
  const rows = [
    [
      "true rate",
      `${figure(outcome.trueRate, 4)} Hz (± ${figure(outcome.rateUncertaintyHz, 4)})${nominalRate === null ? "" : drift}`,
    ],
    nominalRate !== null && [
      "drift",
      `${figure(outcome.rateErrorMs, 1)} ms by the end, if samples are counted at the nominal rate`,
    ],
    [
      "counter",
      counter === null ? "none, so losses are found from the times alone" : counter + wrap,
    ],
    ["lost samples", String(outcome.lostSamples)],
    outcome.gaps > 0 && ["gaps", `${outcome.gaps} in the new time stamps, the longest first:`],
    ...outcome.longestGaps.map((gap) => ["", describeGap(gap)]),
    outcome.duplicateSamples > 0 && [
      "duplicates",
      `${outcome.duplicateSamples}, each stamped just after the sample before it`,
    ],
    outcome.restarts > 0 && ["restarts", String(outcome.restarts)],
    partStarts.length > 1 && [
      "clock resets",
      `before samples ${partStarts.slice(1).join(", ")}; each part is fitted separately`,
    ],
    [
      "old time stamps",
      `${figure(outcome.delayMs, 2)} ms later than the new ones; 90 % of the delays lie within a range of ${figure(outcome.jitterMs, 2)} ms`,
    ],
    [
      "uncertainty",
      `${figure(outcome.uncertaintyMs, 2)} ms for most samples and at most ${figure(outcome.maxUncertaintyMs, 2)} ms, apart from the connection's fixed delay`,
    ],
  ].filter((row) => row !== false);
  return `${title}: ${outcome.samples} samples retimed\n${table(rows.map((row) => ["", ...row]))}`;
}

export function define(command: Command): void {
  command
    .argument("<in>", "an XDF recording, or a CSV table of arrival times")
    .argument("<out>", "the copy with corrected time stamps, in the same format")
    .option(
      "--rate <hz>",
      "the nominal rate (default: from the header, or estimated from the arrival times)",
      positiveNumber,
    )
    .option(
      "--counter-wrap <n>",
      "the value at which the counter returns to 0 (default: detected)",
      positiveNumber,
    )
    .option("--live", "use only earlier samples for each time stamp, as a running bridge does")
    .option(
      "--uncertainty",
      "add each time stamp's error bound: a column uncertainty_ms, or a timing stream",
    )
    .option("--stream <name...>", "retime only these streams, by name or as #id")
    .option("--arrival <column>", "the same as --time-column")
    .option(
      "--counter <column>",
      "the column or channel with the device's counter or time (default: detected)",
    )
    .option("--no-counter", "use no counter");
  addTableOptions(command, "the same as --rate")
    .addOption(forceOption())
    .addOption(jsonOption())
    .action(async (input: string, output: string, flags: RetimeFlags) => {
      // A bridge spells this setting in full.
      nameSettingsWith((key, value) => asFlag(key === "rateHz" ? "rate" : key, value));
      const { live = false, counter, counterWrap, uncertainty } = flags;
      const chosen = {
        rateHz: flags.rate ?? flags.inputRate,
        streams: flags.stream,
        timeColumn: flags.arrival ?? flags.timeColumn,
        timeUnit: flags.timeUnit,
      };
      const result = await withProgress(`Retiming ${input}`, (onProgress) =>
        retime(input, output, {
          ...chosen,
          live,
          counter,
          counterWrap,
          uncertainty,
          overwrite: flags.force,
          onProgress,
        }),
      );
      result.warnings.forEach((warning) => warn(warning));
      if (flags.json) printJson({ input, output, live, ...result });
      else
        print(
          [
            ...result.streams.map((stream) => describe(stream, result.warnings)),
            `Wrote ${output}.`,
          ].join("\n\n"),
        );
    });
  addExamples(
    command,
    "retime session.xdf session-retimed.xdf",
    "retime session.xdf out.xdf --stream Unicorn --counter 15",
    "retime arrivals.csv stamped.csv --rate 128 --counter-wrap 128 --live",
  );
}
