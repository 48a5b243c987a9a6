import type { ChannelFormat, SampleBlock } from "../../stream/samples.js";
import { pickColumns } from "./batches.js";
import type { ExportJob, OutputStream } from "./job.js";
import { MARKER_CHANNEL, hasMarkerColumn, isMarkerStream, type Marker } from "./markers.js";
import { counted } from "./names.js";
import { withChannels } from "./selection.js";

const WIDTH_BITS: Partial<Record<ChannelFormat, number>> = { int8: 8, int16: 16 };

function canHold(format: ChannelFormat, value: number): boolean {
  const limit = 2 ** ((WIDTH_BITS[format] ?? 32) - 1);
  return value >= -limit && value < limit && (format !== "float32" || Math.fround(value) === value);
}

/** LSLRec's rule: each flag is OR-ed into the first row at or after its marker. */
class MarkerColumn {
  private next = 0;
  private readonly leftOut = new Map<string, { count: number; example: string }>();

  constructor(
    private readonly markers: readonly Marker[],
    private readonly format: ChannelFormat,
  ) {}

  /** The value for the next row. */
  valueAt(seconds: number): number {
    let value = 0;
    for (
      ;
      this.next < this.markers.length && this.markers[this.next]!.seconds <= seconds;
      this.next++
    ) {
      const marker = this.markers[this.next]!;
      const { flag } = marker;
      if (flag === undefined) this.leaveOut(marker, "of free text");
      else if (flag === 0) this.leaveOut(marker, "of value 0");
      else if (!canHold(this.format, flag) || !canHold(this.format, value | flag)) {
        this.leaveOut(marker, `too large for ${this.format}`);
      } else {
        if (value & flag) this.leaveOut(marker, "sharing a row and a bit with another");
        value |= flag;
      }
    }
    return value;
  }

  /** What the column does not show, once the last row is past. */
  finish(): string[] {
    for (const marker of this.markers.slice(this.next)) this.leaveOut(marker, "after the last row");
    return [...this.leftOut].map(
      ([reason, { count, example }]) =>
        `${counted(count, "marker")} ${reason} (such as "${example}")`,
    );
  }

  private leaveOut({ text }: Marker, reason: string): void {
    const entry = this.leftOut.get(reason) ?? { count: 0, example: text.slice(0, 30) };
    this.leftOut.set(reason, { ...entry, count: entry.count + 1 });
  }
}

/** The stream with the marker column as its last channel. One that has it already is left alone. */
export function withMarkerColumn(
  stream: OutputStream,
  job: Pick<ExportJob, "markers" | "warn">,
): OutputStream {
  const { header } = stream;
  if (hasMarkerColumn(header)) return stream;
  const columns = [...Array(header.channelCount).keys(), -1];
  const typed = header.format === "string" ? String : header.format === "int64" ? BigInt : Number;
  async function* read(): AsyncGenerator<SampleBlock> {
    const column = new MarkerColumn(await job.markers(), header.format);
    for await (const block of stream.read()) {
      const values = pickColumns(block, header, columns);
      block.stampsSeconds.forEach((seconds, row) => {
        values[(row + 1) * columns.length - 1] = typed(column.valueAt(seconds));
      });
      yield { stampsSeconds: block.stampsSeconds, values };
    }
    const missing = column.finish();
    if (missing.length === 0 || isMarkerStream(header) || stream.sampleCount === 0) return;
    job.warn(
      `The marker column of "${header.name}" cannot hold ${missing.join(", ")}. ` +
        "A marker stream, where it is saved too, keeps them all.",
    );
  }

  return {
    ...stream,
    header: withChannels(header, [...columns.slice(0, -1), MARKER_CHANNEL]),
    read,
  };
}
