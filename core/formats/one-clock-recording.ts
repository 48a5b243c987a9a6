import type { OnProgress } from "../progress.js";
import { mean, median } from "../statistics.js";
import type { SampleBlock } from "../stream/samples.js";
import type { RecordedStream, Recording } from "./recording.js";
import { LossAwareFit, canBeSmoothed, smoother } from "./xdf/smoothing.js";

const KEPT_STEPS = 16_384;
/** Up to this share of steps may be too short in stamps that count as steady. */
const STEADY_SHORT_STEPS = 1e-3;

/** What one pass over a stream's stamps shows, in bounded memory. */
export class StepSurvey {
  count = 0;
  firstSeconds: number | null = null;
  lastSeconds: number | null = null;
  private steps: number[] = [];
  private stride = 1;

  add(stampsSeconds: Iterable<number>): void {
    for (const seconds of stampsSeconds) {
      this.count++;
      if (!Number.isFinite(seconds)) continue;
      // The stride stays odd, so that it does not fall in with bursts of 2, 4 or 8 samples.
      if (this.lastSeconds !== null && this.count % this.stride === 0) {
        if (this.steps.push(seconds - this.lastSeconds) === KEPT_STEPS) {
          this.steps = this.steps.filter((_, index) => index % 2 === 0);
          this.stride = 2 * this.stride + 1;
        }
      }
      this.firstSeconds ??= seconds;
      this.lastSeconds = seconds;
    }
  }

  /** NaN with fewer than two samples. */
  medianStepSeconds(): number {
    return median(this.steps);
  }

  /** Whether the steps are all alike, but for gaps. */
  isSteady(tolerance: number): boolean {
    const usual = this.medianStepSeconds();
    const share = (test: (step: number) => boolean) =>
      this.steps.filter(test).length / this.steps.length;
    const isShort = (step: number) => step < usual * (1 - tolerance);
    return (
      usual > 0 &&
      share(isShort) <= STEADY_SHORT_STEPS &&
      share((step) => step > usual * (1 + tolerance)) <= 0.25
    );
  }

  /** Gaps count against it only where the stamps are too unsteady to tell them apart. */
  rateHz(): number | null {
    const limit = 1.5 * this.medianStepSeconds();
    const stepSeconds = this.isSteady(0.4)
      ? mean(this.steps.filter((step) => step < limit))
      : (this.lastSeconds! - this.firstSeconds!) / (this.count - 1);
    return stepSeconds > 0 ? 1 / stepSeconds : null;
  }
}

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
  about: Pick<Recording, "format" | "warnings" | "close">,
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
