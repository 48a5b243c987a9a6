import { createReadStream } from "node:fs";
import { open, rm, writeFile, type FileHandle } from "node:fs/promises";
import { pipeline } from "node:stream";
import { constants, createGunzip, gzipSync } from "node:zlib";
import { every, type Cancel, type Clock } from "../../core/clock.js";
import { UserError, codeOf, messageOf } from "../../core/errors.js";
import { explainFileError } from "../../core/files.js";
import type { OnProgress } from "../../core/progress.js";
import {
  MAX_HEADER_BYTES,
  decodeHeader,
  encodeFrame,
  encodeHeader,
  nextFrame,
} from "./capture-format.js";
import type { WireFrame } from "./device.js";
import type { BridgeOptions } from "./options.js";

const FLUSH_EVERY_SECONDS = 0.25;
const MAX_QUEUED_BYTES = 256 * 1024 * 1024;

/** Gzip members may follow each other, so a compressed capture can grow too. */
function packFor(path: string, parts: Buffer[]): Buffer {
  const bytes = Buffer.concat(parts);
  return path.endsWith(".gz") ? gzipSync(bytes, { level: 9 }) : bytes;
}

/** Writes a whole capture, compressed if the name ends in `.gz`. */
export async function writeCapture(
  path: string,
  options: BridgeOptions,
  frames: Iterable<WireFrame>,
): Promise<void> {
  await writeFile(path, packFor(path, [encodeHeader(options), ...Array.from(frames, encodeFrame)]));
}

/** Saves frames as they come. If the disk fails it says so and stops, and the bridge goes on. */
export class LiveCapture {
  private pending: Buffer[] = [];
  private queuedBytes = 0;
  private writing = Promise.resolve();
  private hasFailed = false;
  private isEmpty = true;
  private readonly stopFlushing: Cancel;

  private constructor(
    private readonly file: FileHandle,
    private readonly path: string,
    clock: Clock,
    private readonly notice: (message: string) => void,
  ) {
    this.stopFlushing = every(clock, FLUSH_EVERY_SECONDS, () => this.flush());
  }

  static async create(
    path: string,
    options: BridgeOptions,
    clock: Clock,
    notice: (message: string) => void,
  ): Promise<LiveCapture> {
    const file = await open(path, "ax").catch((error: unknown) => {
      throw explainFileError(error, "write", path);
    });
    const capture = new LiveCapture(file, path, clock, notice);
    capture.pending.push(encodeHeader(options));
    return capture;
  }

  add(frame: WireFrame): void {
    if (frame.kind === "bytes" && frame.bytes.length > 0) this.isEmpty = false;
    if (!this.hasFailed) this.pending.push(encodeFrame(frame));
  }

  async close(): Promise<void> {
    this.stopFlushing();
    this.flush();
    await this.writing;
    await this.file.close();
    // After a wrong port, the corrected command must not find its name taken.
    if (this.isEmpty) await rm(this.path, { force: true });
  }

  private flush(): void {
    if (this.pending.length === 0) return;
    const bytes = packFor(this.path, this.pending.splice(0));
    this.queuedBytes += bytes.length;
    if (this.queuedBytes > MAX_QUEUED_BYTES)
      return this.fail(
        `The disk of ${this.path} is too slow: ${MAX_QUEUED_BYTES / 2 ** 20} MiB are waiting in memory, which is the limit.`,
      );
    this.writing = this.writing
      .then(() => (this.hasFailed ? undefined : this.file.appendFile(bytes)))
      .catch((error: unknown) => this.fail(messageOf(explainFileError(error, "write", this.path))))
      .finally(() => (this.queuedBytes -= bytes.length));
  }

  private fail(cause: string): void {
    this.hasFailed = true;
    this.notice(`${cause} The capture ends here; the streams continue.`);
  }
}

export interface Capture {
  /** Those of the bridge that made it. */
  options: BridgeOptions;
  /** May be read any number of times. */
  frames: AsyncIterable<WireFrame>;
  /** Filled in while `frames` is read, if the file is cut or damaged. */
  warnings: string[];
}

async function* readPieces(path: string, onProgress?: OnProgress): AsyncGenerator<Buffer> {
  try {
    const file = await open(path);
    const [{ buffer }, { size }] = await Promise.all([
      file.read(Buffer.alloc(2)),
      file.stat(),
    ]).finally(() => file.close());
    const source = createReadStream(path);
    const isGzip = buffer.readUInt16BE(0) === 0x1f8b;
    // The iterator sees the same errors as the callback.
    const pieces = isGzip
      ? pipeline(source, createGunzip({ finishFlush: constants.Z_SYNC_FLUSH }), () => undefined)
      : source;
    for await (const piece of pieces as AsyncIterable<Buffer>) {
      onProgress?.(source.bytesRead / size);
      yield piece;
    }
  } catch (error) {
    if (!codeOf(error)?.startsWith("Z_")) throw explainFileError(error, "read", path);
    throw new UserError(
      `${path} is damaged: it cannot be unpacked (${messageOf(error)}). Use another copy.`,
    );
  }
}

async function readHeaderLine(path: string): Promise<Buffer> {
  let start = Buffer.alloc(0);
  for await (const piece of readPieces(path)) {
    start = Buffer.concat([start, piece]);
    if (start.includes("\n") || start.length > MAX_HEADER_BYTES) break;
  }
  return start.subarray(0, start.indexOf("\n") + 1);
}

async function* readFrames(
  path: string,
  headerBytes: number,
  warnings: string[],
  onProgress?: OnProgress,
): AsyncGenerator<WireFrame> {
  let unread = Buffer.alloc(0);
  let offset = headerBytes;
  for await (const piece of readPieces(path, onProgress)) {
    unread = Buffer.concat([unread, piece]);
    let step = nextFrame(unread, offset);
    for (; step.kind === "frame"; step = nextFrame(unread, offset)) {
      yield step.frame;
      offset = step.endOffset;
    }
    if (step.kind === "damaged")
      return void warnings.push(`${path} is damaged. Only the part before the damage was read.`);
    const usedBytes = Math.min(offset, unread.length);
    unread = unread.subarray(usedBytes);
    offset -= usedBytes;
  }
  if (unread.length > 0)
    warnings.push(`${path} is incomplete. Its last ${unread.length} bytes were left out.`);
}

export async function readCapture(path: string, onProgress?: OnProgress): Promise<Capture> {
  const line = await readHeaderLine(path);
  const warnings: string[] = [];
  return {
    options: decodeHeader(line.toString(), path),
    frames: { [Symbol.asyncIterator]: () => readFrames(path, line.length, warnings, onProgress) },
    warnings,
  };
}
