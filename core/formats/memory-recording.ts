import { headerOf, type StreamSpec } from "../stream/header.js";
import type { SampleBlock } from "../stream/samples.js";
import type { RecordedBlock, RecordedStream, Recording } from "./recording.js";

export interface StreamInMemory {
  spec: StreamSpec;
  blocks: readonly SampleBlock[];
}

function summarize({ spec, blocks }: StreamInMemory, id: number): RecordedStream {
  const stamps = blocks.map((block) => block.stampsSeconds).filter((part) => part.length > 0);
  const sampleCount = stamps.reduce((count, part) => count + part.length, 0);
  const firstSeconds = stamps[0]?.[0] ?? null;
  const lastSeconds = stamps.at(-1)?.at(-1) ?? null;
  const spanSeconds = (lastSeconds ?? 0) - (firstSeconds ?? 0);
  const effectiveRateHz = spanSeconds > 0 ? (sampleCount - 1) / spanSeconds : null;
  const header = headerOf(spec);
  return { id, header, sampleCount, firstSeconds, lastSeconds, effectiveRateHz, clockOffsets: [] };
}

/** Streams already on one clock, as a `Recording`. Ids count from 1. */
export function memoryRecording(streams: readonly StreamInMemory[]): Recording {
  return {
    format: "memory",
    streams: streams.map((stream, index) => summarize(stream, index + 1)),
    warnings: [],
    // eslint-disable-next-line @typescript-eslint/require-await -- the interface is asynchronous
    async *blocks({ streamIds } = {}): AsyncIterable<RecordedBlock> {
      for (const [index, { blocks }] of streams.entries()) {
        const streamId = index + 1;
        if (streamIds && !streamIds.includes(streamId)) continue;
        for (const { stampsSeconds, values } of blocks) {
          yield { streamId, stampsSeconds: stampsSeconds.slice(), values: values.slice() };
        }
      }
    },
    close: () => Promise.resolve(),
  };
}
