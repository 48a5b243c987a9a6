// Protocol 1.00, which programs built on the earliest liblsl speak, sends a portable Boost archive.
// In it every number is a signed byte that counts its bytes, then those bytes, lowest first. High
// bytes are left out if they are 00, or FF in a negative integer, which makes the count negative.
// A float goes as its bits, and a string as its length and its bytes.
import { STAMP_BYTES } from "../../formats/xdf/layout.js";
import { bytesPerValue } from "../../stream/samples.js";
import { textLengthAt, type SampleShape } from "../packing.js";

export const ARCHIVE_MAGIC = 0x7f;
const ARCHIVE_VERSION = 9;
/** Zeros that stand before the first sample: its class is not tracked, and has version 0. */
export const CLASS_NUMBERS = 2;

/** Appends `number` to `out`, and returns the position after it. */
function putNumber(out: Buffer, at: number, number: Uint8Array, isSigned = false): number {
  const isNegative = isSigned && number.at(-1)! >= 0x80;
  let size = number.length;
  while (size > Number(isNegative) && number[size - 1] === (isNegative ? 0xff : 0)) size--;
  out.writeInt8(isNegative ? -size : size, at);
  out.set(number.subarray(0, size), at + 1);
  return at + 1 + size;
}

export function archiveHead(shortXml: string): Buffer {
  const length = Buffer.alloc(4);
  length.writeUInt32LE(Buffer.byteLength(shortXml));
  const start = Buffer.from([ARCHIVE_MAGIC, 1, ARCHIVE_VERSION, 0, 0, 0, 0, 0]);
  return Buffer.concat([
    start.subarray(0, putNumber(start, 3, length)),
    Buffer.from(shortXml),
    Buffer.alloc(CLASS_NUMBERS),
  ]);
}

/** `packed` holds stamped samples of protocol 1.10. */
export function toArchive(packed: Buffer, { format, channelCount }: SampleShape): Buffer {
  const valueBytes = bytesPerValue(format);
  const out = Buffer.allocUnsafe(2 * packed.length);
  let [from, at] = [0, 0];
  const moveNumber = (bytes: number, isSigned = false): void => {
    at = putNumber(out, at, packed.subarray(from, (from += bytes)), isSigned);
  };
  const moveText = (): void => {
    const length = textLengthAt(packed, from);
    moveNumber(packed[from++]!);
    at += packed.copy(out, at, from, (from += length));
  };
  while (from < packed.length) {
    moveNumber(1);
    moveNumber(STAMP_BYTES);
    for (let channel = 0; channel < channelCount; channel++) {
      if (format === "string") moveText();
      else moveNumber(valueBytes, format.startsWith("int"));
    }
  }
  return out.subarray(0, at);
}
