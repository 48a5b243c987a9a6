import type { Channel } from "../../../core/stream/channels.js";
import { createCompensator } from "../../../core/timing/compensator.js";
import type { CompensationMode } from "../../../core/timing/types.js";
import { LEAST_DELAY_SECONDS, clockOf, packetsOf, type Scenario } from "./scenarios.js";

interface DriveOptions {
  /** Each channel's value, from a sample's true time and its number among those received. */
  channels?: (Channel & { value: (seconds: number, index: number) => number })[];
  /** A call for each sample, as with Cortex. */
  oneByOne?: boolean;
  learnWrap?: boolean;
}

/** Runs a scenario through a compensator. By default, each sample's one value is its true time. */
export function drive(scenario: Scenario, mode: CompensationMode, options: DriveOptions = {}) {
  const { channels = [{ label: "truth", value: (seconds: number) => seconds }], oneByOne } =
    options;
  const clock = { ...clockOf(scenario), ...(options.learnWrap && { tickWrap: undefined }) };
  const compensator = createCompensator({
    mode,
    clock,
    channels,
    latencySeconds: LEAST_DELAY_SECONDS,
  });
  const stamps: number[] = [];
  const columns = compensator.channels.map((): number[] => []);
  const keep = (block: ReturnType<typeof compensator.flush>) => {
    stamps.push(...block.stampsSeconds);
    block.values.forEach((value, index) => columns[index % columns.length].push(value));
  };
  let received = 0;
  for (const { hostSeconds, truth, ticks } of packetsOf(scenario)) {
    const sampleCount = oneByOne ? 1 : truth.length;
    for (let first = 0; first < truth.length; first += sampleCount) {
      const values = [];
      for (let sample = first; sample < first + sampleCount; sample++, received++) {
        for (const { value } of channels) values.push(value(truth[sample], received));
      }
      const arrival = {
        hostSeconds: hostSeconds + first * 1e-6,
        sampleCount,
        ticks: ticks?.slice(first, first + sampleCount),
      };
      keep(compensator.push(arrival, new Float64Array(values)));
    }
  }
  keep(compensator.flush());
  const errorsMs = stamps.map((seconds, index) => (seconds - columns[0][index]) * 1000);
  return { stamps, columns, errorsMs, received, report: compensator.report() };
}

export const largest = (values: readonly number[]) =>
  values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

export const stepsOf = (values: ArrayLike<number>) =>
  Array.from(values, (value, index) => value - values[index - 1]).slice(1);

/** NaN if any value is. */
export const smallestStep = (values: ArrayLike<number>) =>
  stepsOf(values).reduce((least, step) => Math.min(least, step), Infinity);
