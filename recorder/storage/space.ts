import { dirname } from "node:path";
import { UserError } from "../../core/errors.js";
import type { StreamSpec } from "../../core/stream/header.js";
import { bytesPerValue } from "../../core/stream/samples.js";
import { describeBytes } from "../../core/wording.js";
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

/** The free bytes where `path` goes. A disk that is as good as full is refused. */
export async function checkFreeSpace(disk: Disk, path: string): Promise<number | null> {
  const freeBytes = await disk.freeBytes(dirname(path));
  if (freeBytes === null || freeBytes >= LEAST_FREE_BYTES) return freeBytes;
  throw new UserError(
    `Cannot write ${path}: the disk is full, with ${describeBytes(freeBytes)} free. Free some space, or choose another disk.`,
  );
}
