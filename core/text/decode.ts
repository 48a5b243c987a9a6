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

// Node's own decoder takes Windows-1252 for Latin-1, and so gets € and – wrong.
const loadIconv = () => createRequire(import.meta.url)("iconv-lite") as typeof Iconv;

/** One character of UTF-8, in bytes read as Latin-1. */
const UTF8_CHARACTER =
  /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}/g;
/** Windows-1252 leaves these unused, and other code pages do not. */
const NOT_WESTERN = /[\x81\x8d\x8f\x90\x9d]/;

/** The bytes above ASCII that are no part of a UTF-8 character. */
function strayBytes(latin1: string): string {
  return latin1.replace(UTF8_CHARACTER, "").replace(/[^\x80-\xff]+/g, "");
}

/** UTF-8 where the bytes are valid as such, and otherwise Windows-1252. */
export function decodeNarrow(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  const iconv = loadIconv();
  const latin1 = bytes.toString("latin1");
  const characters = latin1.match(UTF8_CHARACTER)?.length ?? 0;
  if (characters < strayBytes(latin1).length) return iconv.decode(bytes, "windows-1252");
  // UTF-8 into which another editor has put a few bytes.
  return latin1.replace(new RegExp(`${UTF8_CHARACTER.source}|[\\x80-\\xff]`, "g"), (part) =>
    iconv.decode(Buffer.from(part, "latin1"), part.length > 1 ? "utf-8" : "windows-1252"),
  );
}

const withoutMark = (text: string) => text.replace(/^\uFEFF+/, "");

/** Text in any encoding that people save it in, without its byte-order mark. */
export function decodeText(bytes: Buffer): string {
  const wide = wideEncodingOf(bytes);
  return withoutMark(wide ? loadIconv().decode(bytes, wide) : decodeNarrow(bytes));
}

/** Holds back a character that may go on in the next chunk. */
function narrowDecoder(path: string): Decoder {
  let held: Buffer = Buffer.alloc(0);
  const decode = (bytes: Buffer) => {
    if (isUtf8(bytes) || !NOT_WESTERN.test(strayBytes(bytes.toString("latin1"))))
      return decodeNarrow(bytes);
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
export async function* textChunks(path: string, onProgress?: OnProgress): AsyncGenerator<string> {
  let decoder: Decoder | undefined;
  try {
    for await (const bytes of byteChunks(path, onProgress)) {
      if (decoder) {
        yield decoder.write(bytes);
        continue;
      }
      const wide = wideEncodingOf(bytes);
      decoder = wide ? loadIconv().getDecoder(wide) : narrowDecoder(path);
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
    throw new UserError(`Cannot unpack ${path}: it is damaged or cut short. Copy it again.`);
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
