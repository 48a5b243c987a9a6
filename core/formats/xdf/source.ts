import { open, type FileHandle } from "node:fs/promises";
import { constants, createGunzip } from "node:zlib";
import { UserError, messageOf } from "../../errors.js";
import { explainFileError } from "../../files.js";

/** A file's bytes from the start, unpacked if it is gzipped. */
export interface ByteSource {
  /** Returns how many bytes it put there: 0 at the end. */
  read(into: Buffer, at: number): Promise<number>;
  fractionDone(): number;
  /** Why unpacking ended early. */
  fault?: string;
  dispose?(): void;
}

/** An open file. Its size is noted once, so that one still being recorded reads the same each time. */
export interface SourceFile {
  path: string;
  start(): ByteSource;
  close(): Promise<void>;
}

/** Deflate packs at most 1032 to 1, so this bounds what one step unpacks. */
const PACKED_STEP_BYTES = 32 * 1024;

function plainSource(handle: FileHandle, size: number, path: string): ByteSource {
  let position = 0;
  return {
    async read(into, at) {
      const wanted = Math.min(into.length - at, size - position);
      const { bytesRead } = await handle.read(into, at, wanted, position).catch((error) => {
        throw explainFileError(error, "read", path);
      });
      position += bytesRead;
      return bytesRead;
    },
    fractionDone: () => position / size || 0,
  };
}

function gunzipSource(packed: ByteSource): ByteSource {
  // Fed by hand: a piped stream throws away what it has unpacked when it meets damage.
  const gunzip = createGunzip({ finishFlush: constants.Z_SYNC_FLUSH, chunkSize: 256 * 1024 });
  const step = Buffer.allocUnsafe(PACKED_STEP_BYTES);
  const unpacked: Buffer[] = [];
  let wake = (): void => undefined;
  let hasEnded = false;
  const end = (): void => {
    hasEnded = true;
    wake();
  };
  const source: ByteSource = {
    async read(into, at) {
      while (unpacked.length === 0 && !hasEnded) {
        const count = await packed.read(step, 0);
        if (hasEnded) break;
        await new Promise<void>((resolve) => {
          wake = resolve;
          if (count === 0) gunzip.end();
          else gunzip.write(step.subarray(0, count), () => resolve());
        });
      }
      const first = unpacked.shift();
      const copied = first?.copy(into, at) ?? 0;
      if (first && copied < first.length) unpacked.unshift(first.subarray(copied));
      return copied;
    },
    fractionDone: () => packed.fractionDone(),
    dispose: () => void gunzip.destroy(),
  };
  gunzip.on("data", (bytes: Buffer) => unpacked.push(bytes)).on("end", end);
  gunzip.on("error", (error) => {
    source.fault = messageOf(error);
    end();
  });
  return source;
}

export async function openSourceFile(path: string): Promise<SourceFile> {
  let handle: FileHandle | undefined;
  try {
    const opened = (handle = await open(path));
    const stats = await opened.stat();
    if (!stats.isFile()) throw new UserError(`Cannot read ${path}: it is not a file. Name a file.`);
    const { buffer } = await opened.read(Buffer.alloc(2), 0, 2, 0);
    const isGzip = buffer[0] === 0x1f && buffer[1] === 0x8b;
    const plain = () => plainSource(opened, stats.size, path);
    return {
      path,
      start: isGzip ? () => gunzipSource(plain()) : plain,
      close: () => opened.close(),
    };
  } catch (error) {
    await handle?.close();
    throw explainFileError(error, "read", path);
  }
}
