import { isUtf8 } from "node:buffer";
import { open } from "node:fs/promises";
import { createRequire } from "node:module";
import { pipeline, type Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import type Iconv from "iconv-lite";
import { UserError, codeOf } from "../errors.js";
import { explainFileError } from "../files.js";
import type { OnProgress } from "../progress.js";

/** For files that are read whole, such as kits and settings. */
const MAX_TEXT_CHARACTERS = 16 * 1024 * 1024;
const CHUNK_BYTES = 64 * 1024;
const SNIFFED_BYTES = 4096;

type WideEncoding = "utf-16le" | "utf-16be" | "utf-32le" | "utf-32be";

interface Decoder {
  write(bytes: Buffer): string;
  end(): string | undefined;
}

function wideEncodingOf(start: Buffer): WideEncoding | undefined {
  const mark = start.toString("hex", 0, 4);
  if (mark === "fffe0000") return "utf-32le";
  if (mark === "0000feff") return "utf-32be";
  if (mark.startsWith("fffe")) return "utf-16le";
  if (mark.startsWith("feff")) return "utf-16be";
  // With no mark, UTF-16 shows in the zero half of every digit, separator and Latin letter.
  const sniffed = start.subarray(0, SNIFFED_BYTES);
  const zeros = (half: number) =>
    sniffed.filter((byte, at) => byte === 0 && at % 2 === half).length;
  const [even, odd] = [zeros(0), zeros(1)];
  if (odd > sniffed.length / 8 && odd > 8 * even) return "utf-16le";
  if (even > sniffed.length / 8 && even > 8 * odd) return "utf-16be";
  return undefined;
}

const loadIconv = () => createRequire(import.meta.url)("iconv-lite") as typeof Iconv;

/**
 * Windows-1252 from 0x80 to 0x9f, where it differs from Latin-1. Its five unused bytes stand for
 * themselves, as in Windows and in browsers, so that each byte has a character of its own.
 */
const WINDOWS_1252 = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";

// These patterns are for bytes read as Latin-1.
const UTF8_RUN =
  /((?:[\xc2-\xdf][\x80-\xbf]|(?:\xe0[\xa0-\xbf]|[\xe1-\xec\xee\xef][\x80-\xbf]|\xed[\x80-\x9f])[\x80-\xbf]|(?:\xf0[\x90-\xbf]|[\xf1-\xf3][\x80-\xbf]|\xf4[\x80-\x8f])[\x80-\xbf]{2}){1,1024})/;
/** Latin and Greek letters and punctuation in UTF-8. As Windows-1252 they are `Ã©` and `â€“`, which nobody writes. */
const WESTERN_UTF8 = /^([\xc2-\xc5\xce].|\xe2[\x80\x82].)*$/;
/** A line, or the text of an XML element: what one program or person wrote. */
const FIELD = /[^<>\n]+/g;
const UNUSED_IN_1252 = /[\x81\x8d\x8f\x90\x9d]/;
/** Japanese kana begin with 0x83, and other scripts give whole words of high bytes. */
const OTHER_SCRIPT = /\x83|[\x80-\xff]{3}/;

const highBytes = (latin1: string) => latin1.replace(/[^\x80-\xff]+/g, "").length;
const strayParts = (parts: string[]) => parts.filter((_, at) => at % 2 === 0);

/** Cuts a field into parts, of which the odd ones are UTF-8. Other code pages form some by chance. */
function splitAtUtf8(field: string): string[] {
  const parts = field.split(UTF8_RUN);
  const strays = strayParts(parts);
  const utf8 = parts.filter((_, at) => at % 2 === 1).join("");
  if (utf8.length >= 4 * highBytes(strays.join(""))) return parts;
  const touchesUtf8 = (part: string, at: number) =>
    (at > 0 && part.charCodeAt(0) > 0x7f) ||
    (at < strays.length - 1 && part.charCodeAt(part.length - 1) > 0x7f);
  const isByChance = strays.some((part, at) => touchesUtf8(part, at) || OTHER_SCRIPT.test(part));
  return isByChance || !WESTERN_UTF8.test(utf8) ? [field] : parts;
}

function decodeField(field: string): string {
  return splitAtUtf8(field)
    .map((part, at) =>
      at % 2 === 1
        ? Buffer.from(part, "latin1").toString()
        : part.replace(/[\x80-\x9f]/g, (byte) => WINDOWS_1252[byte.charCodeAt(0) - 0x80]!),
    )
    .join("");
}

/** UTF-8 where the bytes are that, and otherwise Windows-1252. No byte is dropped or replaced. */
export function decodeNarrow(bytes: Buffer): string {
  return isUtf8(bytes) ? bytes.toString() : bytes.toString("latin1").replace(FIELD, decodeField);
}

/** Notes what `decodeNarrow` has to guess about a recording's text. */
export class EncodingSurvey {
  /** Some text is in no single known encoding, so a copy in UTF-8 cannot stand in for its bytes. */
  isUnknown = false;
  private example: string | undefined;

  add(bytes: Buffer): void {
    if (this.isUnknown || isUtf8(bytes)) return;
    for (const field of bytes.toString("latin1").match(FIELD) ?? []) {
      if (isUtf8(Buffer.from(field, "latin1"))) continue;
      this.isUnknown =
        splitAtUtf8(field).length > 1 || UNUSED_IN_1252.test(field) || OTHER_SCRIPT.test(field);
      if (this.isUnknown || !this.example) this.example = decodeField(field).slice(0, 40);
      if (this.isUnknown) return;
    }
  }

  warnings(): string[] {
    if (this.example === undefined) return [];
    const shown = JSON.stringify(this.example.replace(/\p{Cc}/gu, "?"));
    const doubt = this.isUnknown ? " That may be the wrong encoding, but no byte was dropped." : "";
    return [`Some text is not UTF-8 and was read as Windows-1252, such as ${shown}.${doubt}`];
  }
}

const withoutMark = (text: string) => text.replace(/^\uFEFF+/, "");

/** Text in any encoding that people save it in, without its byte-order mark. */
export function decodeText(bytes: Buffer): string {
  const wide = wideEncodingOf(bytes);
  return withoutMark(wide ? loadIconv().decode(bytes, wide) : decodeNarrow(bytes));
}

/** Refuses a file that is about to be saved again as UTF-8, if that would garble its letters. */
export function checkRewritable(path: string, bytes: Buffer): void {
  const encoding = new EncodingSurvey();
  if (!wideEncodingOf(bytes)) encoding.add(bytes);
  if (!encoding.isUnknown) return;
  throw new UserError(
    `${path} is in an encoding that driftlock does not know, so changing it would damage its text. Save it as UTF-8.`,
  );
}

/** Holds back a character that may go on in the next chunk. */
function narrowDecoder(path: string, encoding?: EncodingSurvey): Decoder {
  let held: Buffer = Buffer.alloc(0);
  const decode = (bytes: Buffer) => {
    encoding?.add(bytes);
    const strays = isUtf8(bytes) ? [] : strayParts(bytes.toString("latin1").split(UTF8_RUN));
    if (!UNUSED_IN_1252.test(strays.join(""))) return decodeNarrow(bytes);
    throw new UserError(`${path} is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.`);
  };
  return {
    write(chunk) {
      const bytes = held.length > 0 ? Buffer.concat([held, chunk]) : chunk;
      const lead = bytes.subarray(-3).findLastIndex((byte) => byte >= 0xc0);
      const whole = lead < 0 ? bytes.length : Math.max(0, bytes.length - 3) + lead;
      held = bytes.subarray(whole);
      return decode(bytes.subarray(0, whole));
    },
    end: () => decode(held),
  };
}

async function* byteChunks(path: string, onProgress?: OnProgress): AsyncGenerator<Buffer> {
  const file = await open(path);
  try {
    const { size } = await file.stat();
    // A pipe has no size, and cannot be looked into without losing what was seen.
    const start = Buffer.alloc(2);
    if (size > 0) await file.read(start, 0, 2, 0);
    const raw = file.createReadStream({ highWaterMark: CHUNK_BYTES, autoClose: false });
    const source: Readable =
      start.toString("hex") === "1f8b"
        ? pipeline(raw, createGunzip({ chunkSize: CHUNK_BYTES }), () => undefined)
        : raw;
    for await (const chunk of source) {
      yield chunk as Buffer;
      if (size > 0) onProgress?.(raw.bytesRead / size);
    }
  } finally {
    await file.close();
  }
}

/** A text file piece by piece, however it was saved, and unpacked if it is gzip. */
export async function* textChunks(
  path: string,
  onProgress?: OnProgress,
  encoding?: EncodingSurvey,
): AsyncGenerator<string> {
  let decoder: Decoder | undefined;
  try {
    for await (const bytes of byteChunks(path, onProgress)) {
      if (decoder) {
        yield decoder.write(bytes);
        continue;
      }
      const wide = wideEncodingOf(bytes);
      decoder = wide ? loadIconv().getDecoder(wide) : narrowDecoder(path, encoding);
      const text = decoder.write(bytes);
      if (text.slice(0, SNIFFED_BYTES).includes("\0")) {
        throw new UserError(
          `${path} is not a text file. If it is a workbook, save it as CSV or as plain text.`,
        );
      }
      yield withoutMark(text);
    }
    yield decoder?.end() ?? "";
  } catch (error) {
    if (!codeOf(error)?.startsWith("Z_")) throw explainFileError(error, "read", path);
    throw new UserError(`Cannot unpack ${path}: it is damaged or incomplete. Copy it again.`);
  }
}

/** A whole text file, however it was saved. Every line ends in a bare line feed. */
export async function readTextFile(
  path: string,
  maxCharacters = MAX_TEXT_CHARACTERS,
): Promise<string> {
  let text = "";
  for await (const chunk of textChunks(path)) {
    text += chunk;
    if (text.length > maxCharacters) {
      throw new UserError(
        `${path} is longer than the limit of ${maxCharacters} characters. Check that it is the right file.`,
      );
    }
  }
  return text.replace(/\r\n?/g, "\n");
}
