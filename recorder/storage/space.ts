import { dirname } from "node:path";
import { UserError } from "../../core/errors.js";
import type { StreamSpec } from "../../core/stream/header.js";
import { bytesPerValue } from "../../core/stream/samples.js";
import type { Disk } from "./disk.js";

const LEAST_FREE_BYTES = 1e6;
const STAMP_AND_TAG_BYTES = 9;
/** A guess for text, whose size no header declares. */
const TEXT_BYTES = 32;

export function bytesPerSecond(specs: readonly StreamSpec[]): number {
  return specs.reduce((sum, { nominalRateHz, channelCount, format }) => {
    const valueBytes = channelCount * (bytesPerValue(format) || TEXT_BYTES);
    return sum + nominalRateHz * (STAMP_AND_TAG_BYTES + valueBytes);
  }, 0);
}

export function describeSeconds(seconds: number): string {
  if (seconds < 120) return `${seconds.toFixed(0)} s`;
  if (seconds < 2 * 3600) return `${(seconds / 60).toFixed(0)} min`;
  if (seconds < 48 * 3600) return `${(seconds / 3600).toFixed(0)} h`;
  return seconds < 366 * 86400 ? `${(seconds / 86400).toFixed(0)} days` : "over a year";
}

export function describeBytes(bytes: number): string {
  return bytes < 1e6 ? `${(bytes / 1e3).toFixed(0)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}

/** The free bytes where `path` goes. A disk that is as good as full is refused. */
export async function checkFreeSpace(disk: Disk, path: string): Promise<number | null> {
  const freeBytes = await disk.freeBytes(dirname(path));
  if (freeBytes === null || freeBytes >= LEAST_FREE_BYTES) return freeBytes;
  throw new UserError(
    `Cannot write ${path}: the disk is full, with ${describeBytes(freeBytes)} free. Free some space, or choose another disk.`,
  );
}
