import {
  describeRecording,
  markerRows,
  markerSource,
  signalFacts,
  streamRows,
  withoutRepeatedAdvice,
} from "./figures.js";
import type { QualityReport } from "./result.js";
import { counted, shortened } from "./wording.js";

const MOST_MARKER_VALUES = 12;
const LINE_CHARACTERS = 100;

/** Lays out rows as aligned columns, and makes their cells safe for a terminal. */
type Table = (rows: readonly (readonly string[])[]) => string;

function wrapped(text: string, width: number): string[] {
  const lines: string[] = [];
  for (const word of text.split(" ")) {
    const last = lines.at(-1);
    if (last === undefined || last.length + word.length >= width) lines.push(word);
    else lines[lines.length - 1] = `${last} ${word}`;
  }
  return lines;
}

export function qualityText(report: QualityReport, recordingName: string, table: Table): string {
  const findings = withoutRepeatedAdvice(report.findings).flatMap(({ level, text, advice }) =>
    wrapped(advice ? `${text} ${advice}` : text, LINE_CHARACTERS - 9).map((line, at) => [
      at > 0 ? "" : level === "note" ? level : level.toUpperCase(),
      line,
    ]),
  );
  const signals = report.streams.flatMap((stream) =>
    signalFacts(stream).map((fact, at) => [at > 0 ? "" : shortened(stream.title, 40), ...fact]),
  );
  const markers = report.markers.map((one) =>
    table([
      [markerSource(report, one), counted(one.total, "marker")],
      ...markerRows(one, MOST_MARKER_VALUES).map(([value, count]) => [`  ${value}`, count]),
    ]),
  );
  return [
    `${recordingName}: ${describeRecording(report)}`,
    report.summary,
    table(findings),
    table(streamRows(report)),
    table(signals),
    ...markers,
    table([
      ["For your methods section:"],
      ...wrapped(report.methods, LINE_CHARACTERS).map((line) => [line]),
    ]),
  ]
    .filter(Boolean)
    .join("\n\n");
}
