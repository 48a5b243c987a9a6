import { seededRandom } from "../../../core/random.js";

export type Random = ReturnType<typeof seededRandom>;
/** Turns the times at which samples were taken into the stamps that a sender gives them. */
export type Sender = (taken: number[], periodSeconds: number, random: Random) => number[];

const exponential = (random: Random) => -Math.log(1 - random.uniform());

function packets(taken: number[], size: number): number[][] {
  return Array.from({ length: Math.ceil(taken.length / size) }, (_, index) =>
    taken.slice(index * size, (index + 1) * size),
  );
}

export const even: Sender = (taken) => taken;

export const uniformJitter =
  (periods: number): Sender =>
  (taken, period, random) =>
    taken.map((at) => at + periods * period * (2 * random.uniform() - 1));

export const normalJitter =
  (periods: number): Sender =>
  (taken, period, random) =>
    taken.map((at) => at + periods * period * random.normal());

export const rounded =
  (toSeconds: number): Sender =>
  (taken) =>
    taken.map((at) => Math.floor(at / toSeconds) * toSeconds);

/** Each sample is stamped as its packet is unpacked, and no packet overtakes another. */
export const onArrival =
  (size: number, delaySeconds: number): Sender =>
  (taken, _, random) => {
    let now = -Infinity;
    return packets(taken, size).flatMap((packet) => {
      now = Math.max(now, packet.at(-1)! + delaySeconds * exponential(random));
      return packet.map(() => (now += 2e-6));
    });
  };

/** A packet's last sample is stamped on arrival, and the others are dated back from it. */
export const datedBack =
  (size: number, delaySeconds: number): Sender =>
  (taken, period, random) => {
    const arrivals = onArrival(size, delaySeconds)(taken, period, random);
    return arrivals.map(
      (at, index) => at - Math.min(size - 1 - (index % size), taken.length - 1 - index) * period,
    );
  };

/** Stamped on arrival by a program that stands still now and then. */
export const stalling =
  (everySeconds: number, forSeconds: number): Sender =>
  (taken, period, random) => {
    let now = -Infinity;
    return taken.map((at) => {
      const stall = random.uniform() < period / everySeconds ? forSeconds : 0;
      return (now = Math.max(now + 2e-6, at + stall));
    });
  };

export interface Plan {
  rateHz?: number;
  seconds?: number;
  /** Each is the index of the first sample after a loss, and how many were lost. */
  losses?: [sample: number, missing: number][];
  seed?: number;
}

export function stampsFrom(sender: Sender, plan: Plan = {}): number[] {
  const { rateHz = 250, seconds = 20, losses = [], seed = 1 } = plan;
  const missing = new Map(losses);
  let tick = 0;
  const taken = Array.from({ length: Math.round(seconds * rateHz) }, (_, sample) => {
    tick += missing.get(sample) ?? 0;
    return 1000 + tick++ / rateHz;
  });
  return sender(taken, 1 / rateHz, seededRandom(seed));
}
