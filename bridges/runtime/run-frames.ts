import { messageOf } from "../../core/errors.js";
import type { StreamInMemory } from "../../core/formats/memory-recording.js";
import { splitOffArrivals } from "../../core/stream/arrivals-stream.js";
import type { StreamSpec } from "../../core/stream/header.js";
import { allocateValues, sliceBlock, type SampleBlock } from "../../core/stream/samples.js";
import type { BridgeDefinition, WireFrame } from "./device.js";
import type { BridgeOptions } from "./options.js";
import { Pipeline, type PipelineStatus } from "./pipeline.js";
import type { Sink } from "../../core/stream/sink.js";

export interface FramesResult {
  streams: StreamInMemory[];
  status: PipelineStatus;
  notices: string[];
  /** A device that publishes only markers may stream without giving a sample. */
  hasStreamed: boolean;
}

const VALUES_IN_BLOCK = 16_384;

/** Gathers samples into large blocks, as many devices deliver them one by one. */
function collectInto(blocks: SampleBlock[], { format, channelCount }: StreamSpec): Sink {
  const capacity = Math.ceil(VALUES_IN_BLOCK / channelCount);
  const allocate = (): SampleBlock => ({
    stampsSeconds: new Float64Array(capacity),
    values: allocateValues(format, capacity * channelCount),
  });
  let open = allocate();
  let filled = 0;
  const finishBlock = (): void => {
    if (filled > 0) blocks.push(sliceBlock(open, 0, filled));
    open = allocate();
    filled = 0;
  };
  return {
    push({ stampsSeconds, values }) {
      for (let sample = 0; sample < stampsSeconds.length; sample++) {
        open.stampsSeconds[filled] = stampsSeconds[sample]!;
        for (let channel = 0; channel < channelCount; channel++) {
          open.values[filled * channelCount + channel] = values[sample * channelCount + channel]!;
        }
        if (++filled === capacity) finishBlock();
      }
    },
    close: finishBlock,
  };
}

/** Runs a capture or a simulation through the bridge, as fast as it goes and always alike. */
export async function runFrames<Settings>(
  definition: BridgeDefinition<Settings>,
  options: BridgeOptions,
  frames: Iterable<WireFrame> | AsyncIterable<WireFrame>,
): Promise<FramesResult> {
  const streams: StreamInMemory[] = [];
  const notices: string[] = [];
  const pipeline = new Pipeline(definition, options, {
    openSink(spec) {
      const blocks: SampleBlock[] = [];
      streams.push({ spec, blocks });
      return collectInto(blocks, spec);
    },
    notice: (message) => notices.push(message),
  });
  let isConnected = false;
  for await (const frame of frames) {
    if (frame.kind === "connected" || !isConnected) await pipeline.beginConnection();
    isConnected = true;
    if (frame.kind === "connected") continue;
    try {
      pipeline.receive(frame.bytes, frame.lane, frame.hostSeconds);
    } catch (error) {
      // Live, this ends the connection, and the capture goes on with the next.
      notices.push(messageOf(error));
    }
  }
  pipeline.close();
  const hasStreamed = pipeline.lastSignHostSeconds > -Infinity;
  // Arrivals come last, so that the other streams keep the ids that they had in release 0.1.0.
  return {
    streams: splitOffArrivals(streams).flat(),
    status: pipeline.status(),
    notices,
    hasStreamed,
  };
}
