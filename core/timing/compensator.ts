import type { NumberValues } from "../stream/samples.js";
import { EDIT_CHANNEL } from "./edits.js";
import { LiveStamper } from "./live-stamper.js";
import { BlockBuilder, type FittedSample, type Mode, type ModeContext } from "./modes/mode.js";
import { PerSecond } from "./modes/per-second.js";
import { Resampler } from "./modes/resample.js";
import type { Compensator, CompensatorOptions } from "./types.js";

/** Times one regular stream. It reads no clock, so the same arrivals always give the same stamps. */
export function createCompensator(options: CompensatorOptions): Compensator {
  return createTracedCompensator(options, () => undefined);
}

/** `onSample` hears each stamp, with the latency still in it, and which pushed sample it shows. */
export function createTracedCompensator(
  options: CompensatorOptions,
  onSample: (seconds: number, index: number) => void,
): Compensator {
  const { channels, clock, latencySeconds } = options;
  const stamper = new LiveStamper(clock);
  const { tracker } = stamper;
  const output = new BlockBuilder();
  const sample: FittedSample = {
    position: 0,
    index: -1,
    seconds: 0,
    values: new Float64Array(channels.length),
  };
  let firstArrivalSeconds: number | undefined;
  let lastValues: NumberValues = new Float64Array();
  const context: ModeContext = {
    nominalRateHz: clock.nominalRateHz,
    channels,
    tracker,
    emit(seconds, index, values, edit) {
      onSample(seconds, index);
      output.add(seconds - latencySeconds, values, edit);
    },
  };
  const modes: Record<typeof options.mode, () => Mode> = {
    "per-second": () => new PerSecond(context),
    resample: () => new Resampler(context),
    "clock-fit": () => ({
      take: ({ seconds, index, values }) => context.emit(seconds, index, values),
    }),
    none: () => uncompensated(context, () => firstArrivalSeconds!),
  };
  const mode = modes[options.mode]();

  return {
    channels: options.mode === "per-second" ? [...channels, EDIT_CHANNEL] : channels,
    push(arrival, values) {
      if (arrival.sampleCount > 0) firstArrivalSeconds ??= arrival.hostSeconds;
      const { positions, stampsSeconds } = stamper.push(arrival);
      for (let index = 0; index < positions.length; index++) {
        sample.index++;
        if (Number.isNaN(positions[index])) continue;
        sample.position = positions[index]!;
        sample.seconds = stampsSeconds[index]!;
        for (let channel = 0; channel < channels.length; channel++) {
          sample.values[channel] = values[index * channels.length + channel]!;
        }
        mode.take(sample);
      }
      lastValues = values;
      return output.take(values);
    },
    flush() {
      mode.flush?.();
      return output.take(lastValues);
    },
    skip: (lostSamples) => tracker.skip(lostSamples),
    reconnect: () => tracker.reconnect(),
    secondsOfSample: (samplesAgo) =>
      tracker.secondsAt(tracker.position - samplesAgo) - latencySeconds,
    // Bridges ask at each packet, and a spread here would take a tenth of their time.
    report: () =>
      Object.assign(stamper.report(), {
        addedSamples: mode.addedSamples ?? 0,
        removedSamples: mode.removedSamples ?? 0,
      }),
  };
}

/** First arrival + index / nominal rate. The index counts lost samples, so an outage stays a gap. */
function uncompensated(context: ModeContext, firstArrivalSeconds: () => number): Mode {
  const { nominalRateHz, tracker } = context;
  let slot = -1;
  return {
    take({ position, index, values }) {
      slot = Math.max(Math.round(position + tracker.unseenSamples), slot + 1);
      context.emit(firstArrivalSeconds() + slot / nominalRateHz, index, values);
    },
  };
}
