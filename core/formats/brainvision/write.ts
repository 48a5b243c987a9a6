import { writeFile } from "node:fs/promises";
import { basename } from "node:path";
import { UserError } from "../../errors.js";
import { channelKinds } from "../../stream/channel-kinds.js";
import { channelsOf } from "../../stream/channels.js";
import { isMarkerStream } from "../../stream/stream-kinds.js";
import { counted } from "../../wording.js";
import { startDateOf } from "../edf/start-date.js";
import { describeGrid, evenGridFor, type EvenGrid } from "../export/even-grid.js";
import type { ExportJob, FormatWriter, OutputStream } from "../export/job.js";
import { onOneLine } from "./syntax.js";
import { writeData, type FilledGap } from "./write-data.js";
import {
  isOnGrid,
  nameChannels,
  renderHeaderFile,
  renderMarkerFile,
  statedUnit,
} from "./write-text.js";

/** What the three files of a stream share. */
const placed = new WeakMap<OutputStream, { grid: EvenGrid; gaps: FilledGap[] }>();

function headerText(job: ExportJob, stem: string, grid: EvenGrid): string {
  const { header, title } = grid.signal.stream;
  const isEeg = channelKinds(header).kinds.map((kind) => kind === "eeg");
  const [given, channels] = [channelsOf(header), nameChannels(header, isEeg)];
  const changed = channels.find(({ label }, index) => label !== given[index]!.label);
  if (changed)
    job.warn(
      `In ${title}, labels had to be changed to be unique and free of special characters, such as ${changed.label}.`,
    );
  if (given.some(({ unit }, index) => isEeg[index] && !statedUnit(unit)))
    job.warn(`${title} states no unit for its EEG, so the file says microvolts.`);
  if (["double64", "int32", "int64"].includes(header.format))
    job.warn(`The values of ${title} became 32-bit floats, which keep 7 digits.`);
  const isAsDeclared = grid.method === "copied" && grid.rateHz === header.nominalRateHz;
  if (!isAsDeclared || grid.maxShiftSeconds >= 1e-6)
    job.warn(`The samples of ${title} ${describeGrid(grid)}.`);
  return renderHeaderFile(stem, grid, channels);
}

async function markerText(job: ExportJob, stem: string, grid: EvenGrid, gaps: FilledGap[]) {
  const markers = await job.markers();
  const outside = markers.filter((marker) => !isOnGrid(grid, marker)).length;
  if (outside > 0)
    job.warn(
      `${stem}.vmrk does not include ${counted(outside, "marker")} from before or after the signal.`,
    );
  if (markers.some(({ text }) => text !== onOneLine(text)))
    job.warn("In markers, line breaks and control characters became spaces.");
  const start = startDateOf(job, grid.startSeconds);
  return renderMarkerFile(stem, grid, { markers, gaps, start });
}

export const writer: FormatWriter = {
  check({ streams: [stream] }) {
    if (stream?.sampleCount && stream.header.channelCount > 0 && !isMarkerStream(stream)) return;
    throw new UserError(
      "No chosen stream is a signal with samples, and BrainVision needs one. For markers alone, write .csv or .xlsx.",
    );
  },

  async write(job, path) {
    const stream = job.streams[0]!;
    const stem = basename(job.outputPath).slice(0, -job.extension.length);
    const shared = placed.get(stream) ?? { grid: await evenGridFor(stream, job), gaps: [] };
    placed.set(stream, shared);
    if (job.extension === ".eeg") shared.gaps = await writeData(path, shared.grid, job);
    else if (job.extension === ".vhdr") await writeFile(path, headerText(job, stem, shared.grid));
    else await writeFile(path, await markerText(job, stem, shared.grid, shared.gaps));
  },
};
