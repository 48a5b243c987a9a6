import type { ChannelFormat, SampleBlock } from "../../stream/samples.js";
import type { StampKind } from "../recording.js";
import { inBatches, pickColumns } from "./batches.js";
import type { ExportJob, Flags, Marker, OutputStream } from "./job.js";
import { isMarkerStream } from "../../stream/stream-kinds.js";
import { counted } from "../../wording.js";
import { MARKER_CHANNEL, hasMarkerColumn } from "./markers.js";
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
  private readonly markers: readonly Marker[];

  constructor(
    { flagged, freeText }: Flags,
    private readonly format: ChannelFormat,
  ) {
    this.markers = flagged;
    if (freeText) this.leftOut.set("of free text", freeText);
  }

  /** The value for the next row. */
  valueAt(seconds: number): number {
    let value = 0;
    while (this.next < this.markers.length && this.markers[this.next]!.seconds <= seconds) {
      const marker = this.markers[this.next++]!;
      const flag = marker.flag!;
      if (flag === 0) this.leaveOut(marker, "of value 0");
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
        `${counted(count, "marker")} ${reason} (such as "${example.slice(0, 30)}")`,
    );
  }

  private leaveOut({ text }: Marker, reason: string): void {
    const entry = this.leftOut.get(reason) ?? { count: 0, example: text };
    this.leftOut.set(reason, { ...entry, count: entry.count + 1 });
  }
}

/** Each block, with its stamps on the markers' clock. Raw stamps may be on another. */
async function* withPlaces(
  stream: OutputStream,
  stamps: StampKind,
): AsyncGenerator<[SampleBlock, Float64Array]> {
  if (stamps !== "raw") {
    for await (const block of stream.read()) yield [block, block.stampsSeconds];
    return;
  }
  const synced = inBatches(stream.read("synced"), stream.header);
  try {
    for await (const { stampsSeconds, values } of inBatches(stream.read(), stream.header)) {
      const places = ((await synced.next()).value as SampleBlock).stampsSeconds;
      yield [{ stampsSeconds: stampsSeconds.slice(), values }, places];
    }
  } finally {
    await synced.return(undefined);
  }
}

/** The stream with the marker column as its last channel. One that has it already is left alone. */
export function withMarkerColumn(
  stream: OutputStream,
  job: Pick<ExportJob, "flags" | "stamps" | "warn">,
): OutputStream {
  const { header } = stream;
  if (hasMarkerColumn(header)) return stream;
  const columns = [...Array(header.channelCount).keys(), -1];
  const typed = header.format === "string" ? String : header.format === "int64" ? BigInt : Number;
  const isMarkers = isMarkerStream(stream);
  async function* read(): AsyncGenerator<SampleBlock> {
    const flags = await job.flags();
    // A marker stream's own markers are its rows already.
    const isForeign = ({ streamId }: Marker) => !isMarkers || streamId !== stream.id;
    const column = new MarkerColumn(
      { ...flags, flagged: flags.flagged.filter(isForeign) },
      header.format,
    );
    for await (const [block, places] of withPlaces(stream, job.stamps)) {
      const values = pickColumns(block, header, columns);
      places.forEach((seconds, row) => {
        values[(row + 1) * columns.length - 1] = typed(column.valueAt(seconds));
      });
      yield { stampsSeconds: block.stampsSeconds, values };
    }
    const missing = column.finish();
    if (missing.length === 0 || isMarkers || stream.sampleCount === 0) return;
    job.warn(
      `The marker column of ${stream.title} cannot hold ${missing.join(", ")}. ` +
        "A marker stream, where it is saved too, keeps them all.",
    );
  }

  return {
    ...stream,
    header: withChannels(header, [...columns.slice(0, -1), MARKER_CHANNEL]),
    read,
  };
}
