import { createWriteStream } from "node:fs";
import { writeFile } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import { statedUnit } from "../formats/brainvision/write-text.js";
import { evenRows, type EvenGrid } from "../formats/export/even-grid.js";
import { distinctNames, streamNames, toIdentifier } from "../formats/export/names.js";
import { setting } from "../setting-names.js";
import { channelRoles } from "../stream/channel-kinds.js";
import { channelsOf } from "../stream/channels.js";
import type { StreamSpec } from "../stream/header.js";
import { renderJson } from "./dataset.js";
import { channelTypes } from "./eeg.js";
import { eyesOf, pupilMeasure, screenOf, type Eye } from "./gaze.js";
import { toLabel } from "./labels.js";
import type { Run } from "./run.js";
import { NOT_KNOWN } from "./tables.js";
import type { PlacedSignal } from "./timing.js";

const MAX_NAME_CHARACTERS = 32;
/** Digits compress little better at a higher level, and much more slowly. */
const GZIP_LEVEL = 2;

/** The column for the first channel of each type. BIDS defines all these names but `eda`. */
const STANDARD_COLUMNS: Record<string, [name: string, meaning: string]> = {
  ECG: ["cardiac", "Electrocardiogram"],
  PPG: ["cardiac", "Pulse wave (PPG)"],
  GSR: ["eda", "Skin conductance or resistance"],
  RESP: ["respiratory", "Breathing"],
  TRIG: ["trigger", "Trigger codes"],
};
const GAZE_COLUMNS = ["timestamp", "x_coordinate", "y_coordinate", "pupil_size"];
const UNIT_NAMES: Record<string, string> = {
  pixels: "pixel",
  millimeters: "mm",
  milliseconds: "ms",
};

interface Column {
  channel: number;
  /** Default: made of the channel's label. */
  name?: string;
  meaning?: string;
}

interface PhysioFile {
  /** The value of `recording-` in its name. */
  label: string;
  columns: Column[];
  /** Further entries of the sidecar. */
  facts: object;
  hasTimeColumn: boolean;
}

/** A device's counters mean nothing on the new grid. */
function plainColumns(header: StreamSpec, channels: readonly number[]): Column[] {
  const roles = channelRoles(header);
  return channels.filter((at) => roles[at] !== "counter").map((channel) => ({ channel }));
}

function genericFile(header: StreamSpec, label: string): PhysioFile {
  const types = channelTypes(header);
  const taken = new Set<string | undefined>();
  const columns = plainColumns(header, [...types.keys()]).map(({ channel }) => {
    const [name, meaning] = STANDARD_COLUMNS[types[channel]!] ?? [];
    const column = { channel, meaning, name: taken.has(name) ? undefined : name };
    taken.add(name);
    return column;
  });
  return { label, columns, facts: { PhysioType: "generic" }, hasTimeColumn: false };
}

function eyeFile(run: Run, header: StreamSpec, eye: Eye, label: string): PhysioFile {
  const channels = channelsOf(header);
  const isAngle = /deg|rad/i.test(channels[eye.x]!.unit ?? "");
  const isOnScreen = !isAngle && screenOf(run.options) !== undefined;
  if (!isOnScreen && !isAngle) {
    run.note(
      `Gaze is stored in the tracker's own coordinates. To store it as gaze on a screen, give ${setting("screenDistanceCm")}, ${setting("screenSizeCm")} and ${setting("screenPixels")}.`,
    );
  }
  const columns = [
    { channel: eye.x, name: "x_coordinate", meaning: "Horizontal gaze position" },
    { channel: eye.y, name: "y_coordinate", meaning: "Vertical gaze position" },
    ...(eye.pupil === undefined
      ? []
      : [{ channel: eye.pupil, name: "pupil_size", meaning: pupilMeasure(channels[eye.pupil]!) }]),
    ...plainColumns(header, eye.others),
  ];
  const facts = {
    PhysioType: "eyetrack",
    RecordedEye: eye.side,
    SampleCoordinateSystem: isOnScreen ? "gaze-on-screen" : "custom",
    SampleCoordinateSystemDescription: isOnScreen ? undefined : "As the eye tracker sent them.",
    timestamp: { Description: "Time of the row, on the same axis as StartTime", Units: "s" },
  };
  return { label, columns, facts, hasTimeColumn: true };
}

/** The fewest digits, from 7 on, that give the same 32-bit float back. */
function floatText(value: number): string {
  const single = Math.fround(value);
  if (Number.isInteger(single)) return `${single}`;
  const short = Number(single.toPrecision(7));
  return `${Math.fround(short) === single ? short : Number(single.toPrecision(9))}`;
}

async function* lines(run: Run, grid: EvenGrid, file: PhysioFile, startTime: number) {
  const { channelCount, format } = grid.signal.stream.header;
  const textOf = format === "float32" ? floatText : String;
  let row = 0;
  for await (const values of evenRows(grid, run)) {
    let text = "";
    for (let at = 0; at < values.length; at += channelCount, row++) {
      let line = file.hasTimeColumn ? `\t${(startTime + row / grid.rateHz).toFixed(6)}` : "";
      for (const { channel } of file.columns) {
        const value = values[at + channel]!;
        line += `\t${Number.isFinite(value) ? textOf(value) : NOT_KNOWN}`;
      }
      text += `${line.slice(1)}\n`;
    }
    yield text;
  }
}

function describeColumns(header: StreamSpec, { columns, hasTimeColumn }: PhysioFile) {
  const channels = channelsOf(header);
  // In lower case, a name cannot clash with the sidecar's other keys.
  const own = columns.map(({ channel }) => toIdentifier(channels[channel]!.label).toLowerCase());
  const standard = Object.values(STANDARD_COLUMNS).map(([name]) => name);
  const free = distinctNames(own, (at) => columns[at]!.channel, {
    reserved: [...GAZE_COLUMNS, ...standard],
  });
  const entries = columns.map(({ channel, name, meaning }, at) => {
    const { label, unit } = channels[channel]!;
    const Description = `${meaning ? `${meaning}, from channel` : "Channel"} "${label}" of "${header.name}"`;
    const Units =
      new Map(Object.entries(UNIT_NAMES)).get(unit ?? "") ?? statedUnit(unit) ?? NOT_KNOWN;
    return [name ?? free[at]!, { Description, Units }] as const;
  });
  const names = entries.map(([name]) => name);
  return {
    Columns: hasTimeColumn ? ["timestamp", ...names] : names,
    ...Object.fromEntries(entries),
  };
}

/** Writes a pair of files for each signal or eye, and gives the value of `recording-` in their names. */
export async function writePhysio(
  run: Run,
  signals: readonly PlacedSignal[],
  zeroSeconds: number,
): Promise<string[]> {
  const streams = signals.map(({ grid }) => grid.signal.stream);
  const named = streams.map((stream) => {
    const { name, type } = stream.header;
    const isShared = streams.some((other) => other !== stream && other.header.name === name);
    return { ...stream, header: { ...stream.header, name: isShared ? name + type : name } };
  });
  const legal = (name: string) =>
    toLabel(name)
      .slice(0, MAX_NAME_CHARACTERS)
      .replace(/^eye\d+$/i, "$&x");
  const names = streamNames(named, legal, { ignoresCase: true }).map((name) =>
    name.replaceAll("_", "+"),
  );
  const labels: string[] = [];
  let eyeCount = 0;
  for (const [index, { grid, timing }] of signals.entries()) {
    const { header } = grid.signal.stream;
    const eyes = eyesOf(header).map((eye) => eyeFile(run, header, eye, `eye${++eyeCount}`));
    const startTime = Number((grid.startSeconds - zeroSeconds).toFixed(6));
    for (const file of eyes.length > 0 ? eyes : [genericFile(header, names[index]!)]) {
      const stem = `recording-${file.label}_physio`;
      const output = createWriteStream(run.place(`${stem}.tsv.gz`));
      await pipeline(lines(run, grid, file, startTime), createGzip({ level: GZIP_LEVEL }), output);
      const sidecar = {
        TaskName: run.labels.taskName,
        SamplingFrequency: grid.rateHz,
        StartTime: startTime,
        ...describeColumns(header, file),
        ...file.facts,
        Timing: timing,
      };
      await writeFile(run.place(`${stem}.json`), renderJson(sidecar));
      labels.push(file.label);
    }
  }
  return labels;
}
