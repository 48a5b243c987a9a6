export interface Annotation {
  /** From the start of the file. */
  onsetSeconds: number;
  durationSeconds?: number;
  text: string;
}

const decimal = (seconds: number) =>
  Math.abs(seconds)
    .toFixed(7)
    .replace(/\.?0+$/, "");

/** ASCII's control characters frame an annotation, so its text cannot have any. */
export function annotationText(text: string): string {
  return text.replace(/[^ -~\x80-\u{10ffff}]/gu, " ") || "(empty)";
}

function encode({ onsetSeconds, durationSeconds, text }: Annotation): string {
  const duration = durationSeconds === undefined ? "" : `\x15${decimal(durationSeconds)}`;
  return `${onsetSeconds < 0 ? "-" : "+"}${decimal(onsetSeconds)}${duration}\x14${text}\x14\0`;
}

/** Spreads annotations evenly over the records, since each record has the same room for them. */
export class AnnotationTrack {
  readonly bytesPerRecord: number;
  private readonly perRecord: number;
  private readonly encoded: string[];

  constructor(
    annotations: readonly Annotation[],
    records: number,
    private readonly recordSeconds: number,
  ) {
    this.encoded = annotations.toSorted((a, b) => a.onsetSeconds - b.onsetSeconds).map(encode);
    this.perRecord = Math.ceil(annotations.length / records);
    this.bytesPerRecord = this.textOf(records - 1).length;
    for (
      let record = 0;
      record < records && record * this.perRecord < annotations.length;
      record++
    ) {
      this.bytesPerRecord = Math.max(this.bytesPerRecord, Buffer.byteLength(this.textOf(record)));
    }
  }

  /** It opens with the record's own time. */
  textOf(record: number): string {
    const own = this.encoded.slice(record * this.perRecord, (record + 1) * this.perRecord);
    return encode({ onsetSeconds: record * this.recordSeconds, text: "" }) + own.join("");
  }
}
