import { channelRoles } from "../../stream/channel-kinds.js";
import { bytesOf } from "../../stream/samples.js";
import { counted } from "../../wording.js";
import { samplesPerBatch } from "../export/batches.js";
import { evenRows, type EvenGrid } from "../export/even-grid.js";
import { withFile, writeAt } from "../export/file-access.js";
import type { ExportJob } from "../export/job.js";

const WRITTEN_VALUES = 256 * 1024;

export interface FilledGap {
  row: number;
  rows: number;
}

/**
 * Repeats the last row through each gap, since NaN would spread through a filter and zero would make it
 * ring. A row is in a gap if no channel of the signal has a value, which some senders use for a lost packet.
 */
class GapFiller {
  readonly gaps: FilledGap[] = [];
  private row = 0;
  private last: Float32Array | undefined;

  constructor(
    private readonly width: number,
    private readonly signals: readonly number[],
  ) {}

  fill(values: Float32Array): void {
    const { width } = this;
    for (let at = 0; at < values.length; at += width, this.row++) {
      if (!this.isMissing(values, at)) continue;
      if (at > 0) values.copyWithin(at, at - width, at);
      else values.set(this.last ?? this.firstKnown(values));
      const gap = this.gaps.at(-1);
      if (gap && gap.row + gap.rows === this.row) gap.rows++;
      else this.gaps.push({ row: this.row, rows: 1 });
    }
    this.last = values.slice(-width);
  }

  private isMissing(values: Float32Array, at: number): boolean {
    for (const channel of this.signals) if (!Number.isNaN(values[at + channel])) return false;
    return true;
  }

  private firstKnown(values: Float32Array): Float32Array {
    for (let at = 0; at < values.length; at += this.width)
      if (!this.isMissing(values, at)) return values.slice(at, at + this.width);
    return new Float32Array(this.width);
  }
}

/** Several times faster than `includes`. */
function holdsNaN(values: Float32Array): boolean {
  for (let at = 0; at < values.length; at++) if (Number.isNaN(values[at])) return true;
  return false;
}

/** Writes the `.eeg` file, and gives the gaps that it filled. */
export async function writeData(
  path: string,
  grid: EvenGrid,
  report: Pick<ExportJob, "warn">,
): Promise<FilledGap[]> {
  const { header, title } = grid.signal.stream;
  const roles = channelRoles(header);
  const signals = [...roles.keys()].filter(
    (channel) => roles[channel] === "signal" || !roles.includes("signal"),
  );
  const filler = new GapFiller(header.channelCount, signals);
  const size = samplesPerBatch(header, WRITTEN_VALUES) * header.channelCount;
  // One buffer is filled while the other is written.
  let [buffer, spare] = [new Float32Array(size), new Float32Array(size)];
  let [filled, hasNaN] = [0, false];
  await withFile(path, "w", async (file) => {
    let writing = Promise.resolve(0);
    const flush = async () => {
      const values = buffer.subarray(0, filled);
      filler.fill(values);
      hasNaN ||= holdsNaN(values);
      writing = writeAt(file, await writing, bytesOf(values));
      // Its failure is thrown where it is next awaited.
      writing.catch(() => undefined);
      [buffer, spare, filled] = [spare, buffer, 0];
    };
    for await (const rows of evenRows(grid, report)) {
      for (let from = 0; from < rows.length;) {
        const part = rows.subarray(from, from + size - filled);
        buffer.set(part, filled);
        from += part.length;
        if ((filled += part.length) === size) await flush();
      }
    }
    await flush();
    await writing;
  });
  const { gaps } = filler;
  if (gaps.length > 0) {
    const seconds = gaps.reduce((sum, gap) => sum + gap.rows, 0) / grid.rateHz;
    report.warn(
      `${title} has no data for ${seconds.toFixed(3)} s, in ${counted(gaps.length, "gap")}. Gaps repeat the last value, and are marked BAD_gap.`,
    );
  }
  if (hasNaN)
    report.warn(
      `Some channels of ${title} contain values that are not numbers (NaN). Fill or drop those before filtering.`,
    );
  return gaps;
}
