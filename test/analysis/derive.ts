import { planProcessing } from "../../analysis/processing/plan.js";
import { Processor, type DerivedBlock } from "../../analysis/processing/processor.js";
import type { ProcessingSettings } from "../../analysis/processing/settings.js";
import type { Channel } from "../../core/stream/channels.js";
import { describeStream } from "../../core/stream/header.js";
import { channelNumbers, joinNumbers, sliceBlock } from "../../core/stream/samples.js";

export const START = 100;

export const sampled = (seconds: number, rateHz: number, signal: (at: number) => number) =>
  Float64Array.from({ length: Math.round(seconds * rateHz) }, (_, at) => signal(at / rateHz));

export const sine = (hz: number) => (at: number) => Math.sin(2 * Math.PI * hz * at);

export const largestDifference = (a: ArrayLike<number>, b: ArrayLike<number>) =>
  a.length === b.length && a.length > 0
    ? Float64Array.from(a).reduce((most, value, at) => Math.max(most, Math.abs(value - b[at])), 0)
    : NaN;

export interface Signals {
  rateHz: number;
  signals: Float64Array[];
  name?: string;
  type?: string;
  channels?: (string | Channel)[];
  /** Default: even, from `START`. */
  stamps?: Float64Array;
}

export function streamFrom(input: Signals) {
  const { rateHz, signals, name = "In", type = "EEG" } = input;
  const channels = (input.channels ?? signals.map((_, index) => `E${index + 1}`)).map((label) =>
    typeof label === "string" ? { label } : label,
  );
  const stampsSeconds = input.stamps ?? signals[0].map((_, index) => START + index / rateHz);
  const values = new Float64Array(stampsSeconds.length * signals.length).map(
    (_, at) => signals[at % signals.length][Math.floor(at / signals.length)],
  );
  const spec = describeStream({ name, type, format: "double64", nominalRateHz: rateHz, channels });
  return { spec, blocks: [{ stampsSeconds, values }] };
}

/** Each stream that the settings derive. `nextSize` cuts the input into blocks. */
export function derive(input: Signals, settings: ProcessingSettings, nextSize = () => 1000) {
  const { spec, blocks } = streamFrom(input);
  const source = { spec, rateHz: input.rateHz, name: spec.name };
  const processor = new Processor(source, planProcessing(source, settings).derivations);
  const derived: DerivedBlock[] = [];
  const count = blocks[0].stampsSeconds.length;
  for (let from = 0, to; from < count; from = to) {
    to = Math.min(from + nextSize(), count);
    derived.push(...processor.push(sliceBlock(blocks[0], from, to)));
  }
  derived.push(...processor.flush());
  return processor.outputs.map((spec, index) => {
    const own = derived.filter(({ output }) => output === index);
    return {
      spec,
      blocks: own,
      report: processor
        .report()
        .find(({ streams }) => streams.some(({ name }) => name === spec.name))!,
      stamps: joinNumbers(own.map(({ stampsSeconds }) => stampsSeconds)),
      signals: Array.from({ length: spec.channelCount }, (_, channel) =>
        joinNumbers(own.map(({ values }) => channelNumbers(values, spec.channelCount, channel))),
      ),
    };
  });
}
