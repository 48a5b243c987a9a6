import type { OnProgress } from "../progress.js";
import { canBeSmoothed, restamper } from "../sampling/smoothing.js";
import type { StampSurvey } from "../sampling/survey.js";
import type { SampleBlock } from "../stream/samples.js";
import { figuresOf, type RecordedStream, type Recording } from "./recording.js";

export interface StreamOnDisk {
  header: RecordedStream["header"];
  survey: StampSurvey;
  read: (onProgress?: OnProgress) => AsyncIterable<SampleBlock>;
}

function smootherOf({ header, survey }: StreamOnDisk) {
  const { rateHz, stretches } = survey.sampling();
  return canBeSmoothed(header, rateHz) ? restamper(stretches) : undefined;
}

/** For formats that keep no clock offsets, where raw and synchronized stamps are the same. */
export function oneClockRecording(
  about: Omit<Recording, "streams" | "blocks">,
  streams: readonly StreamOnDisk[],
): Recording {
  return {
    ...about,
    streams: streams.map(({ header, survey }, index) => ({
      id: index + 1,
      header,
      ...figuresOf(survey.sampling()),
      clockOffsets: [],
    })),
    async *blocks({ streamIds, stamps, onProgress } = {}) {
      const chosen = streams.filter((_, index) => streamIds?.includes(index + 1) ?? true);
      for (const [done, stream] of chosen.entries()) {
        const smooth = stamps === "smoothed" ? smootherOf(stream) : undefined;
        for await (const block of stream.read((part) =>
          onProgress?.((done + part) / chosen.length),
        )) {
          smooth?.(block.stampsSeconds);
          yield { ...block, streamId: streams.indexOf(stream) + 1 };
        }
      }
    },
  };
}
