import { once } from "node:events";
import { createRequire } from "node:module";
import { promisify } from "node:util";
import { Worker } from "node:worker_threads";
import { gunzip } from "node:zlib";
import type { Compression } from "../export/job.js";

/** LSLRec's blocks unpack to 100 MiB at most. */
export const MAX_BLOCK_BYTES = 128 * 1024 * 1024;

// The library leaks what it packs and hooks the process's errors, so each block gets a thread of its own.
const BZIP2_WORKER = `
  const { parentPort, workerData } = require("node:worker_threads");
  require(workerData.library)().then((bzip2) => {
    const { error, error_msg, output } = bzip2.compressBZ2(workerData.bytes, 9, 30);
    if (error) throw new Error("bzip2 failed: " + error_msg);
    parentPort.postMessage(output.slice());
  });
`;

async function packBzip2(bytes: Uint8Array): Promise<Uint8Array> {
  const library = createRequire(import.meta.url).resolve("libbzip2-wasm");
  const worker = new Worker(BZIP2_WORKER, {
    eval: true,
    execArgv: [],
    workerData: { library, bytes },
  });
  try {
    return (await once(worker, "message"))[0] as Uint8Array;
  } finally {
    await worker.terminate();
  }
}

export async function pack(bytes: Uint8Array, compression: Compression): Promise<Uint8Array> {
  if (compression === "bzip2") return packBzip2(bytes);
  return (await import("fflate")).gzipSync(bytes, { level: 3, mtime: 0 });
}

async function unpackBzip2(packed: Buffer): Promise<Buffer> {
  const { default: bunzip } = await import("seek-bzip");
  let bytes = Buffer.alloc(64 * 1024);
  let length = 0;
  bunzip.decode(packed, {
    writeByte(byte) {
      if (length === MAX_BLOCK_BYTES)
        throw new Error(`it unpacks to over ${MAX_BLOCK_BYTES} bytes`);
      if (length === bytes.length) bytes = Buffer.concat([bytes], 2 * length);
      bytes[length++] = byte;
    },
  });
  return bytes.subarray(0, length);
}

/** zlib unpacks gzip, since fflate would not check its CRC. */
export function unpack(packed: Buffer, compression: Compression): Promise<Buffer> {
  if (compression === "bzip2") return unpackBzip2(packed);
  return promisify(gunzip)(packed, { maxOutputLength: MAX_BLOCK_BYTES, chunkSize: 256 * 1024 });
}

/** Turns big-endian values into the host's order, or back, in place. */
export function swapBytes(bytes: Buffer, width: number): Buffer {
  if (width === 1) return bytes;
  return width === 2 ? bytes.swap16() : width === 4 ? bytes.swap32() : bytes.swap64();
}
