import { LiveGapFinder } from "../../core/sampling/live-gaps.js";
import type { Sampling } from "../../core/sampling/sampling.js";
import type { StreamSpec } from "../../core/stream/header.js";
import { channelNumbers, type SampleBlock } from "../../core/stream/samples.js";
import type { Derivation, OutputFrames, Source, StretchWorker } from "./derivation.js";
import { changesOfPresence, knownBreaks, sliceFrames, type Frames } from "./stretches.js";

/** Samples of one of a processor's outputs, which is given by its index. */
export interface DerivedBlock extends SampleBlock {
  output: number;
}

export interface DerivationReport {
  source: string;
  streams: { name: string; type: string; sampleCount: number }[];
  description: string;
  /** In the source's stamps. Nothing was filtered across one. */
  gaps: number;
  /** Signal in stretches that were too short to find components or beats in. */
  tooShortSeconds: number;
  findings?: Record<string, number>;
}

function interleave(
  channels: readonly Float64Array[],
  { format }: StreamSpec,
): SampleBlock["values"] {
  const length = channels.length * channels[0]!.length;
  const values = format === "float32" ? new Float32Array(length) : new Float64Array(length);
  channels.forEach((signal, channel) => {
    for (let index = 0; index < signal.length; index++) {
      values[index * channels.length + channel] = signal[index]!;
    }
  });
  return values;
}

/** Gives a derivation a fresh worker for each stretch. */
class RunningDerivation {
  tooShortSamples = 0;
  private worker: StretchWorker | undefined;
  private stretchSamples = 0;
  private werePresent: boolean[] = [];

  constructor(readonly derivation: Derivation) {}

  push({ stampsSeconds, channels }: Frames, gapPlaces: readonly number[]): OutputFrames[] {
    const frames = { stampsSeconds, channels: this.derivation.convert?.(channels) ?? channels };
    const watched = this.derivation.channels.map((channel) => frames.channels[channel]!);
    const breaks = new Set([...gapPlaces, ...changesOfPresence(watched, this.werePresent)]);
    const starts = [...new Set([0, ...breaks])].sort((a, b) => a - b);
    return starts.flatMap((start, index) => {
      const ended = breaks.has(start) ? this.end() : [];
      this.werePresent = watched.map((signal) => Number.isFinite(signal[start]));
      this.worker ??= this.derivation.begin(
        this.derivation.channels.filter((_, at) => this.werePresent[at]),
      );
      const end = starts[index + 1] ?? frames.stampsSeconds.length;
      this.stretchSamples += end - start;
      return [...ended, ...this.worker.push(sliceFrames(frames, start, end))];
    });
  }

  end(): OutputFrames[] {
    const rest = this.worker?.end() ?? [];
    if (this.stretchSamples < this.derivation.leastSamples)
      this.tooShortSamples += this.stretchSamples;
    [this.worker, this.stretchSamples] = [undefined, 0];
    return rest;
  }
}

/** Samples in, derived samples out. It reads no clock, and how the samples are cut into blocks does not matter. */
export class Processor {
  readonly outputs: StreamSpec[];
  private readonly running: RunningDerivation[];
  /** Finds where stretches begin in the next block, and may correct its stamps. */
  private readonly placesIn: (stampsSeconds: Float64Array) => number[];
  private gapCount = 0;
  private readonly sampleCounts: Map<StreamSpec, number> = new Map();

  /** `sampling` is that of a stored stream. A live one's gaps are judged as its samples come. */
  constructor(
    private readonly source: Source,
    derivations: readonly Derivation[],
    sampling?: Sampling,
  ) {
    this.outputs = derivations.flatMap(({ outputs }) => outputs);
    this.running = derivations.map((derivation) => new RunningDerivation(derivation));
    const live = new LiveGapFinder(source.rateHz);
    this.placesIn = sampling ? knownBreaks(sampling) : (stamps) => live.placesIn(stamps);
  }

  push({ stampsSeconds, values }: SampleBlock): DerivedBlock[] {
    if (stampsSeconds.length === 0) return [];
    const { channelCount } = this.source.spec;
    const channels = Array.from({ length: channelCount }, (_, channel) =>
      channelNumbers(values, channelCount, channel),
    );
    const gapPlaces = this.placesIn(stampsSeconds);
    this.gapCount += gapPlaces.length;
    return this.collect((running) => running.push({ stampsSeconds, channels }, gapPlaces));
  }

  /** Gives all that is still held back. Samples that come later begin a new stretch. */
  flush(): DerivedBlock[] {
    return this.collect((running) => running.end());
  }

  report(): DerivationReport[] {
    return this.running.map(({ derivation, tooShortSamples }) => ({
      source: this.source.spec.name,
      streams: derivation.outputs.map((spec) => ({
        name: spec.name,
        type: spec.type,
        sampleCount: this.sampleCounts.get(spec) ?? 0,
      })),
      description: derivation.description,
      gaps: this.gapCount,
      tooShortSeconds: tooShortSamples / this.source.rateHz,
      findings: derivation.findings?.(),
    }));
  }

  private collect(work: (running: RunningDerivation) => OutputFrames[]): DerivedBlock[] {
    return this.running.flatMap((running) =>
      work(running)
        .filter(({ stampsSeconds }) => stampsSeconds.length > 0)
        .map(({ output, stampsSeconds, channels }) => {
          const spec = running.derivation.outputs[output]!;
          this.sampleCounts.set(spec, (this.sampleCounts.get(spec) ?? 0) + stampsSeconds.length);
          return {
            output: this.outputs.indexOf(spec),
            stampsSeconds: stampsSeconds.slice(),
            values: interleave(channels, spec),
          };
        }),
    );
  }
}
