// The header file and the marker file.
import { channelsOf, type Channel } from "../../stream/channels.js";
import type { StreamSpec } from "../../stream/header.js";
import { unitSymbol } from "../../stream/units.js";
import { VERSION } from "../../version.js";
import { describeGrid, type EvenGrid } from "../export/even-grid.js";
import type { Marker } from "../export/job.js";
import { distinctNames } from "../export/names.js";
import { GAP_MARKER, NEW_SEGMENT, joinFields, onOneLine, renderSections } from "./syntax.js";
import type { FilledGap } from "./write-data.js";

/** What XDF's conventions and BrainVision both take EEG to be in. */
export const USUAL_EEG_UNIT = "µV";
/** An empty field would mean microvolts. */
export const NO_UNIT = "n/a";

export type NamedChannel = Required<Pick<Channel, "label" | "unit">>;

/** A unit as MNE and BIDS spell it. Undefined if the sender states none. */
export function statedUnit(unit = ""): string | undefined {
  if (/^(|unknown|none|n\/?a)$/i.test(unit)) return undefined;
  return onOneLine(unitSymbol(unit));
}

/** A unit for each channel, and labels that differ. `isEeg` has an entry for each. */
export function nameChannels(
  header: StreamSpec,
  isEeg: readonly boolean[],
  legal: (label: string) => string = onOneLine,
): NamedChannel[] {
  const channels = channelsOf(header);
  // MNE takes the first "[Comment]" anywhere for the end of the header.
  const labels = channels.map(({ label }) => legal(label.replaceAll("[Comment]", "(Comment)")));
  return distinctNames(labels, (index) => index).map((label, index) => ({
    label,
    unit: statedUnit(channels[index]!.unit) ?? (isEeg[index] ? USUAL_EEG_UNIT : NO_UNIT),
  }));
}

/** `stem` is the three files' name, without folder and extension. */
export function renderHeaderFile(
  stem: string,
  grid: EvenGrid,
  channels: readonly NamedChannel[],
): string {
  return renderSections("Brain Vision Data Exchange Header File Version 1.0", {
    "Common Infos": [
      "Codepage=UTF-8",
      `DataFile=${stem}.eeg`,
      `MarkerFile=${stem}.vmrk`,
      "DataFormat=BINARY",
      "DataOrientation=MULTIPLEXED",
      `NumberOfChannels=${channels.length}`,
      `SamplingInterval=${1e6 / grid.rateHz}`,
    ],
    "Binary Infos": ["BinaryFormat=IEEE_FLOAT_32"],
    "Channel Infos": channels.map(
      ({ label, unit }, index) => `Ch${index + 1}=${joinFields([label, "", 1, unit])}`,
    ),
    Comment: [`Written by driftlock ${VERSION}. The samples ${describeGrid(grid)}.`],
  });
}

/** Analysis programs find a trigger's code only in the form `S  1`. */
function typeAndDescription(text: string): [string, string] {
  if (/^(0|[1-9]\d{0,2})$/.test(text)) return ["Stimulus", `S${text.padStart(3)}`];
  if (/^[SR][ \d]{2}\d$/.test(text)) return [text.startsWith("S") ? "Stimulus" : "Response", text];
  return ["Comment", text];
}

const rowOf = ({ startSeconds, rateHz }: EvenGrid, { seconds }: Marker) =>
  Math.round((seconds - startSeconds) * rateHz);

export function isOnGrid(grid: EvenGrid, marker: Marker): boolean {
  return rowOf(grid, marker) >= 0 && rowOf(grid, marker) < grid.rows;
}

/** Markers off the grid have no position, and are left out. `start` has the local time in its UTC fields. */
export function renderMarkerFile(
  stem: string,
  grid: EvenGrid,
  contents: { markers: readonly Marker[]; gaps: readonly FilledGap[]; start: Date | undefined },
): string {
  const { markers, gaps, start } = contents;
  const date = start?.getTime() ? [`${start.toISOString().replace(/\D/g, "")}000`] : [];
  const entry = (row: number, rows: number, names: string[], more: string[] = []) => ({
    row,
    text: joinFields([...names, row + 1, rows, 0, ...more]),
  });
  const entries = [
    entry(0, 1, [NEW_SEGMENT, ""], date),
    ...markers
      .filter((marker) => isOnGrid(grid, marker))
      .map((marker) => entry(rowOf(grid, marker), 1, typeAndDescription(marker.text))),
    ...gaps.map(({ row, rows }) => entry(row, rows, [GAP_MARKER.type, GAP_MARKER.description])),
  ].sort((a, b) => a.row - b.row);
  return renderSections("Brain Vision Data Exchange Marker File, Version 1.0", {
    "Common Infos": ["Codepage=UTF-8", `DataFile=${stem}.eeg`],
    "Marker Infos": entries.map(({ text }, index) => `Mk${index + 1}=${text}`),
  });
}
