import type { DerivationReport } from "../../analysis/processing/processor.js";
import { counted, figure } from "../../core/wording.js";
import { printable } from "./output.js";

function findingLines({ findings }: DerivationReport): string[] {
  if (!findings) return [];
  const { trustedSeconds, heartRateBpm, rmssdMs, sdnnMs } = findings;
  if (!trustedSeconds)
    return ["No reliable heartbeat was found. Check the sensor and its contact."];
  return [
    `In ${figure(trustedSeconds, 0)} s of clean beats: ${figure(heartRateBpm, 1)} bpm, ` +
      `RMSSD ${figure(rmssdMs, 1)} ms, SDNN ${figure(sdnnMs, 1)} ms.`,
  ];
}

function reportLines(report: DerivationReport): string[] {
  const { source, streams, description, gaps, tooShortSeconds } = report;
  const made = streams.map(({ name, sampleCount }) => `"${name}" (${sampleCount} samples)`);
  const details = [`${description}.`, ...findingLines(report)];
  if (gaps > 0) details.push(`Processing restarted after ${counted(gaps, "gap")}.`);
  if (tooShortSeconds > 0) {
    const lack = report.findings ? "to find beats in" : "for AMUSE, and keep their artefacts";
    details.push(
      `${Number(tooShortSeconds.toPrecision(3))} s are in segments that are too short ${lack}.`,
    );
  }
  return [`${made.join(" and ")} from "${source}"`, ...details.map((line) => `  ${line}`)];
}

/** What was derived, from what, and how. */
export function derivationsText(reports: readonly DerivationReport[]): string {
  return reports.flatMap(reportLines).map(printable).join("\n");
}
