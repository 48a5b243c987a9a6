import { open, type FileHandle } from "node:fs/promises";

export async function withFile<T>(
  path: string,
  flags: "r+" | "w",
  work: (file: FileHandle) => Promise<T>,
): Promise<T> {
  const file = await open(path, flags);
  try {
    return await work(file);
  } finally {
    await file.close();
  }
}

/** Gives the position after the bytes. One write may take only some of them, as on a disk that is filling. */
export async function writeAt(
  file: FileHandle,
  position: number,
  bytes: Uint8Array,
): Promise<number> {
  for (let done = 0; done < bytes.length;) {
    done += (await file.write(bytes, done, bytes.length - done, position + done)).bytesWritten;
  }
  return position + bytes.length;
}

/** Shorter than `length` where the file ends first. */
export async function readAt(file: FileHandle, position: number, length: number): Promise<Buffer> {
  const { buffer, bytesRead } = await file.read(Buffer.alloc(length), 0, length, position);
  return buffer.subarray(0, bytesRead);
}
