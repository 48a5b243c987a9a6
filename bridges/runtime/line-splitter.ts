import { decodeNarrow } from "../../core/text/decode.js";
const CARRIAGE_RETURN = 0x0d;
const LINE_FEED = 0x0a;
const MAX_LINE_BYTES = 4096;

export interface Line {
  /** Undefined if the line was too long to keep. */
  text: string | undefined;
  /** Without its ending. */
  byteCount: number;
}

/**
 * Splits a byte stream into lines at CR, LF or CRLF, using a limited amount of memory. Empty lines
 * are skipped.
 */
export class LineSplitter {
  private readonly kept = Buffer.alloc(MAX_LINE_BYTES);
  private byteCount = 0;
  private startsMidLine = false;

  split(chunk: Uint8Array): Line[] {
    const lines: Line[] = [];
    for (const byte of chunk) {
      if (byte !== CARRIAGE_RETURN && byte !== LINE_FEED) {
        if (this.byteCount === MAX_LINE_BYTES) lines.push(this.take(false));
        this.kept[this.byteCount++] = byte;
      } else if (this.byteCount > 0) {
        lines.push(this.take(true));
      }
    }
    return lines;
  }

  private take(hasEnded: boolean): Line {
    const { byteCount } = this;
    const isWhole = hasEnded && !this.startsMidLine;
    this.startsMidLine = !hasEnded;
    this.byteCount = 0;
    return {
      text: isWhole ? decodeNarrow(this.kept.subarray(0, byteCount)) : undefined,
      byteCount,
    };
  }
}
