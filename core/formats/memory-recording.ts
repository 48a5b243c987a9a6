import { StampSurvey, surveyOptionsOf } from "../sampling/survey.js";
import { headerOf, type StreamSpec } from "../stream/header.js";
import type { SampleBlock } from "../stream/samples.js";
import { figuresOf, type RecordedBlock, type RecordedStream, type Recording } from "./recording.js";

export interface StreamInMemory {
  spec: StreamSpec;
  blocks: readonly SampleBlock[];
}

function summarize({ spec, blocks }: StreamInMemory, id: number): RecordedStream {
  const survey = new StampSurvey(surveyOptionsOf(spec));
  for (const { stampsSeconds } of blocks) survey.add(stampsSeconds);
  return { id, header: headerOf(spec), ...figuresOf(survey.sampling()), clockOffsets: [] };
}

/**
 * Makes a `Recording` from streams in memory whose time stamps are on the same clock. Stream ids
 * start at 1.
 */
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
