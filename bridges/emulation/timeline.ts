import { z } from "zod";
import type { Cancel, Clock } from "../../core/clock.js";
import { seededRandom } from "../../core/random.js";

const spans = (meaning: string) =>
  z
    .array(
      z
        .string()
        .regex(/^\d+(\.\d+)?:\d+(\.\d+)?$/, "expected START:LENGTH in seconds, such as 10:3"),
    )
    .default([])
    .describe(`START:LENGTH in seconds, during which ${meaning}`);

export interface TimelineDefaults {
  driftPpm: number;
  latencyMs: number;
  jitterMs: number;
  burst: number;
}

/** The faults that every emulator offers, with what is usual for the device as defaults. */
// eslint-disable-next-line @typescript-eslint/explicit-module-boundary-types -- zod's inferred shape is the type
export function timelineSettings(usual: TimelineDefaults) {
  return {
    driftPpm: z
      .number()
      .min(-500_000)
      .max(500_000)
      .default(usual.driftPpm)
      .describe("the error of the device's clock in parts per million; positive is fast"),
    trueRateHz: z
      .number()
      .positive()
      .max(100_000)
      .optional()
      .describe("the device's true sampling rate, as an alternative to giving a drift"),
    latencyMs: z
      .number()
      .min(0)
      .max(10_000)
      .default(usual.latencyMs)
      .describe("the minimum delay of the connection"),
    jitterMs: z
      .number()
      .min(0)
      .max(10_000)
      .default(usual.jitterMs)
      .describe("the mean random delay that is added to the minimum"),
    burst: z
      .int()
      .min(1)
      .max(10_000)
      .default(usual.burst)
      .describe("how many samples are delivered together"),
    hostTickMs: z
      .number()
      .min(0)
      .max(1000)
      .default(0)
      .describe("imitate a coarse system timer with this period: 15.625 for Windows, 0 for none"),
    lossPercent: z
      .number()
      .min(0)
      .max(100)
      .default(0)
      .describe("the percentage of bursts that are lost"),
    outage: spans("all samples are lost"),
    stall: spans("samples are held back"),
    seed: z.int().default(1).describe("makes the noise and the faults repeatable"),
  };
}

export type TimelineSettings = z.output<z.ZodObject<ReturnType<typeof timelineSettings>>>;

/** Consecutive samples that reach the host together. */
export interface Delivery {
  /** Counts lost samples too, as a device's counter does. */
  firstIndex: number;
  /** When each was really taken, on the host's clock. Empty if the burst was lost. */
  takenSeconds: Float64Array;
  arrivalSeconds: number;
}

export interface Sampling {
  nominalRateHz: number;
  startHostSeconds: number;
  /** Default: for ever. */
  durationSeconds?: number;
}

export function trueRateHz(
  settings: Pick<TimelineSettings, "trueRateHz" | "driftPpm">,
  nominalRateHz: number,
): number {
  return settings.trueRateHz ?? nominalRateHz * (1 + settings.driftPpm / 1e6);
}

/** When a device with a wrong clock takes its samples, and when a faulty link delivers them. */
export function* deliveries(settings: TimelineSettings, sampling: Sampling): Generator<Delivery> {
  const { startHostSeconds, durationSeconds = Infinity } = sampling;
  const random = seededRandom(settings.seed);
  const rateHz = trueRateHz(settings, sampling.nominalRateHz);
  const [outages, stalls] = [parseSpans(settings.outage), parseSpans(settings.stall)];
  let arrivalSeconds = -Infinity;
  for (let firstIndex = 0; firstIndex / rateHz < durationSeconds; firstIndex += settings.burst) {
    const sentSeconds = (firstIndex + settings.burst - 1) / rateHz;
    const delaySeconds = (settings.latencyMs + settings.jitterMs * random.exponential()) / 1000;
    const isLost =
      random.uniform() * 100 < settings.lossPercent ||
      endOfSpanAt(outages, sentSeconds) !== undefined;
    const releasedSeconds = endOfSpanAt(stalls, sentSeconds) ?? sentSeconds;
    // A link keeps its order, so one late burst delays those behind it.
    const readySeconds = startHostSeconds + releasedSeconds + delaySeconds;
    arrivalSeconds = Math.max(arrivalSeconds, nextTick(readySeconds, settings.hostTickMs / 1000));
    // A lost burst is an empty delivery, so that total loss cannot spin for ever.
    const takenSeconds = Float64Array.from(
      { length: isLost ? 0 : settings.burst },
      (_, offset) => startHostSeconds + (firstIndex + offset) / rateHz,
    );
    yield { firstIndex, takenSeconds, arrivalSeconds };
  }
}

/** A reader that sleeps wakes on the system's tick, which runs on the host's own clock. */
function nextTick(hostSeconds: number, tickSeconds: number): number {
  return tickSeconds > 0 ? Math.ceil(hostSeconds / tickSeconds) * tickSeconds : hostSeconds;
}

type Span = readonly [startSeconds: number, endSeconds: number];

export function parseSpans(texts: readonly string[]): Span[] {
  return texts.map((text) => {
    const [startSeconds, lengthSeconds] = text.split(":").map(Number) as [number, number];
    return [startSeconds, startSeconds + lengthSeconds];
  });
}

export function endOfSpanAt(all: readonly Span[], seconds: number): number | undefined {
  return all.find(
    ([startSeconds, endSeconds]) => seconds >= startSeconds && seconds < endSeconds,
  )?.[1];
}

/** Calls `send` with each item once its arrival time has come. */
export function playOnTime<Item extends { arrivalSeconds: number }>(
  clock: Clock,
  items: Iterator<Item, unknown>,
  send: (item: Item) => void,
): Cancel {
  let next = items.next();
  let stopped = false;
  const sendDue = (): void => {
    while (!stopped && !next.done && next.value.arrivalSeconds <= clock.nowSeconds()) {
      send(next.value);
      next = items.next();
    }
    if (!stopped && !next.done)
      cancel = clock.after(next.value.arrivalSeconds - clock.nowSeconds(), sendDue);
  };
  let cancel = clock.after(0, sendDue);
  return () => {
    stopped = true;
    cancel();
  };
}
