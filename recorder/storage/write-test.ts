import { randomBytes } from "node:crypto";
import { dirname, join } from "node:path";
import { UserError } from "../../core/errors.js";
import { selectorsOf } from "../streams/selection.js";
import type { RecorderOptions } from "../types.js";
import { realDisk, writeError } from "./disk.js";
import { bytesPerSecond, checkFreeSpace } from "./space.js";

export interface WriteTest {
  streams: string[];
  neededBytesPerSecond: number;
  measuredBytesPerSecond: number;
  /** Until the disk is full. Null if it does not tell, or no stream is regular. */
  secondsLeft: number | null;
  /** It wrote at least twice as fast as the streams need, and has room for the duration. */
  keepsUp: boolean;
}

const TEST_SECONDS = 2;
const MAX_TEST_BYTES = 256e6;
const STEP_BYTES = 4e6;
const MARGIN = 2;

/** Times synced writes beside `path`, against what the chosen streams declare. */
export async function testDisk(options: RecorderOptions): Promise<WriteTest> {
  const { transport, path, selection, durationSeconds = 0, disk = realDisk } = options;
  const selectors = selectorsOf(selection);
  const answers = await Promise.all(selectors.map(({ query }) => transport.discover(query)));
  const absent = selectors.find((_, index) => answers[index]!.length === 0);
  if (absent)
    throw new UserError(`"${absent.label}" is not on the network. Start it, then test again.`);
  const headers = [...new Map(answers.flat().map(({ header }) => [header.uid, header])).values()];
  const freeBytes = await checkFreeSpace(disk, path);
  const mostBytes = Math.min(MAX_TEST_BYTES, (freeBytes ?? Infinity) / 2);
  // Random, as a disk that compresses would flatter itself on zeros.
  const step = randomBytes(Math.floor(Math.min(STEP_BYTES, mostBytes)));
  const trialPath = join(dirname(path), `.write-test-${randomBytes(4).toString("hex")}`);
  const startSeconds = transport.clock.nowSeconds();
  let [bytes, seconds] = [0, 0];
  try {
    const file = await disk.create(trialPath);
    try {
      while (seconds < TEST_SECONDS && bytes + step.length <= mostBytes) {
        await file.write(step);
        await file.sync();
        bytes += step.length;
        seconds = transport.clock.nowSeconds() - startSeconds;
      }
    } finally {
      await file.close().finally(() => disk.remove(trialPath));
    }
  } catch (error) {
    throw writeError(error, path);
  }
  const needed = bytesPerSecond(headers);
  const secondsLeft = freeBytes === null || needed === 0 ? null : freeBytes / needed;
  return {
    streams: headers.map(({ name }) => name),
    neededBytesPerSecond: needed,
    measuredBytesPerSecond: bytes / seconds,
    secondsLeft,
    keepsUp: bytes / seconds >= MARGIN * needed && (secondsLeft ?? Infinity) > durationSeconds,
  };
}
