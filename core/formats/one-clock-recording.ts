import type { OnProgress } from "../progress.js";
import type { SampleBlock } from "../stream/samples.js";
import type { RecordedStream, Recording } from "./recording.js";
import type { StepSurvey } from "../sampling/step-survey.js";
import { LossAwareFit, canBeSmoothed, smoother } from "./xdf/smoothing.js";

export interface StreamOnDisk {
  header: RecordedStream["header"];
  survey: StepSurvey;
  read: (onProgress?: OnProgress) => AsyncIterable<SampleBlock>;
}

async function smootherOf({ header, survey, read }: StreamOnDisk) {
  if (!canBeSmoothed(header, survey.rateHz())) return undefined;
  const fit = new LossAwareFit(header.nominalRateHz, survey.rateHz()!, !survey.isSteady(0.4));
  for await (const { stampsSeconds } of read()) fit.add(stampsSeconds);
  return smoother(fit.lines());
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
      sampleCount: survey.count,
      firstSeconds: survey.firstSeconds,
      lastSeconds: survey.lastSeconds,
      effectiveRateHz: survey.rateHz(),
      clockOffsets: [],
    })),
    async *blocks({ streamIds, stamps, onProgress } = {}) {
      const chosen = streams.filter((_, index) => streamIds?.includes(index + 1) ?? true);
      for (const [done, stream] of chosen.entries()) {
        const smooth = stamps === "smoothed" ? await smootherOf(stream) : undefined;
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
