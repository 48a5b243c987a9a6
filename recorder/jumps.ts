import type { RecordedStream, Recording } from "../core/formats/recording.js";
import { DISORDER_SECONDS } from "../core/sampling/limits.js";
import { channelRoles } from "../core/stream/channel-kinds.js";

/** A place where a stream's stamps step back, or far ahead. */
export interface Jump {
  streamId: number;
  /** The index of the sample after it. */
  sample: number;
  /** The stamps before and after. */
  raw: [number, number];
  synced: [number, number];
  /** How far the stream's counter channel moved, if it has one. */
  counterStep: number | null;
  cause: "clock reset" | "samples lost" | "samples out of order" | "stamps wrong" | "unknown";
}

export const MAX_JUMPS_PER_STREAM = 100;

function causeOf(jump: Omit<Jump, "cause">, rateHz: number): Jump["cause"] {
  const [rawStep, syncedStep] = [jump.raw[1] - jump.raw[0], jump.synced[1] - jump.synced[0]];
  if (Math.abs(rawStep - syncedStep) > DISORDER_SECONDS) return "clock reset";
  if (jump.counterStep === null) return "unknown";
  if (jump.counterStep === 1) return "stamps wrong";
  if (rawStep > 0) return "samples lost";
  return Math.abs(jump.counterStep / rateHz - rawStep) < DISORDER_SECONDS
    ? "samples out of order"
    : "unknown";
}

async function jumpsIn(recording: Recording, stream: RecordedStream): Promise<Jump[]> {
  const { id, header, sampling } = stream;
  const { nominalRateHz: rateHz, channelCount } = header;
  const counter = channelRoles(header).indexOf("counter");
  const { gaps = [], jumps: stepsBack = [], outliers = [] } = sampling ?? {};
  const places = new Set([
    ...[...gaps, ...stepsBack].map(({ sample }) => sample),
    ...outliers.flatMap(({ sample, count }) => [sample, sample + count]),
  ]);
  const syncedBlocks = recording.blocks({ streamIds: [id] })[Symbol.asyncIterator]();
  const jumps: Jump[] = [];
  let [sample, lastRaw, lastSynced, lastCount] = [0, NaN, NaN, NaN];
  for await (const { stampsSeconds, values } of recording.blocks({
    streamIds: [id],
    stamps: "raw",
  })) {
    const twin = await syncedBlocks.next();
    if (twin.done || jumps.length >= MAX_JUMPS_PER_STREAM) break;
    for (let index = 0; index < stampsSeconds.length; index++, sample++) {
      const [raw, synced] = [stampsSeconds[index]!, twin.value.stampsSeconds[index]!];
      const count = counter < 0 ? NaN : Number(values[index * channelCount + counter]);
      const isReset = Math.abs(raw - lastRaw - (synced - lastSynced)) > DISORDER_SECONDS;
      if (isReset || (Math.abs(raw - lastRaw) > DISORDER_SECONDS && places.has(sample))) {
        const jump: Omit<Jump, "cause"> = {
          streamId: id,
          sample,
          raw: [lastRaw, raw],
          synced: [lastSynced, synced],
          counterStep: counter < 0 ? null : count - lastCount,
        };
        jumps.push({ ...jump, cause: causeOf(jump, rateHz) });
      }
      [lastRaw, lastSynced, lastCount] = [raw, synced, count];
    }
  }
  await syncedBlocks.return?.();
  return jumps.slice(0, MAX_JUMPS_PER_STREAM);
}

export async function findJumps(recording: Recording): Promise<Jump[]> {
  const jumps: Jump[] = [];
  for (const stream of recording.streams) jumps.push(...(await jumpsIn(recording, stream)));
  return jumps;
}
