import { seededRandom } from "../../../core/random.js";
import { median, quantile } from "../../../core/statistics.js";
import type { DeviceClock } from "../../../core/timing/types.js";

type Span = [startSeconds: number, lengthSeconds: number];

/** A device with a wrong clock behind a faulty link. */
export interface Scenario {
  rateHz: number;
  seconds?: number;
  seed?: number;
  driftPpm?: number;
  /** The rate swings by this much either way, once in `wanderSeconds`. */
  wanderPpm?: number;
  wanderSeconds?: number;
  /** Samples in a packet. */
  packet?: number;
  /** Absent: no counter. */
  wrap?: number;
  ticksPerSample?: number;
  /** The mean of the delay on top of the least one. */
  jitterMs?: number;
  /** The standard deviation of the least delay itself. */
  softMs?: number;
  /** Packets leave only at multiples of this. */
  slotMs?: number;
  slotPhaseMs?: number;
  /** The host reads only at multiples of this. */
  hostTickMs?: number;
  /** From then on the link's least delay is longer by this much. */
  delayStep?: [fromSeconds: number, ms: number];
  /** Chances for each packet. A loss takes up to five packets; a stall lasts up to 0.4 s. */
  loss?: number;
  stall?: number;
  duplicate?: number;
  outages?: Span[];
  stalls?: Span[];
  /** A backlog of about 80 ms comes and goes. */
  congestion?: Span[];
  /** The host takes about 20 ms more to read a packet. */
  busy?: Span[];
  /** The device is off for a while, then counts from 0. */
  restarts?: Span[];
  /** The host's clock stands still, and what the device sends is lost. */
  sleeps?: Span[];
}

export const LEAST_DELAY_SECONDS = 0.012;
const START_SECONDS = 5000;

export function clockOf({ rateHz, wrap, ticksPerSample = 1 }: Scenario): DeviceClock {
  return { nominalRateHz: rateHz, ...(wrap && { ticksPerSample, tickWrap: wrap }) };
}

export function* packetsOf(scenario: Scenario) {
  const { rateHz, seconds = 300, driftPpm = 0, wanderPpm = 0, wanderSeconds = 300 } = scenario;
  const { packet = 4, wrap, ticksPerSample = 1, jitterMs = 3, softMs = 0, slotMs } = scenario;
  const random = seededRandom(scenario.seed ?? 1);
  const phase = 2 * Math.PI * random.uniform();
  let count = Math.floor(random.uniform() * 1e5);
  const places = Array.from({ length: packet });
  let now = 0;
  let toLose = 0;
  let heldUntil = 0;
  let backlog = 0;
  let arrival = 0;
  const during = (spans: Span[] = []) =>
    spans.find(([start, length]) => now >= start && now < start + length);
  while (now < seconds) {
    const ppm = driftPpm + wanderPpm * Math.sin(phase + (2 * Math.PI * now) / wanderSeconds);
    const period = 1 / (rateHz * (1 + ppm / 1e6));
    const taken = places.map(() => (now += period));
    const ticks = taken.map(() => Math.floor(count++ * ticksPerSample) % (wrap ?? 1));
    if (random.uniform() < (scenario.loss ?? 0)) toLose = Math.ceil(5 * random.uniform());
    if (random.uniform() < (scenario.stall ?? 0)) heldUntil = now + 0.4 * random.uniform();
    const stall = during(scenario.stalls);
    if (stall) heldUntil = stall[0] + stall[1];
    const pull = Math.min(1, packet * period);
    backlog = during(scenario.congestion)
      ? Math.abs(backlog + pull * (0.08 - backlog) + 0.04 * Math.sqrt(pull) * random.normal())
      : Math.max(0, backlog - pull / 2);
    if (during(scenario.restarts)) count = 0;
    if (
      toLose-- > 0 ||
      during(scenario.outages) ||
      during(scenario.restarts) ||
      during(scenario.sleeps)
    )
      continue;

    const busySeconds = during(scenario.busy) ? 0.02 * random.exponential() : 0;
    const ready = Math.max(now + backlog + busySeconds, heldUntil);
    const { slotPhaseMs = 0 } = scenario;
    const sent = slotMs
      ? (Math.ceil((ready * 1000 + slotPhaseMs) / slotMs) * slotMs - slotPhaseMs) / 1000
      : ready;
    const delay =
      LEAST_DELAY_SECONDS + (jitterMs * random.exponential() + softMs * random.normal()) / 1000;
    const slept = (scenario.sleeps ?? []).reduce(
      (sum, [start, length]) => sum + (now > start ? length : 0),
      0,
    );
    const { hostTickMs, delayStep: [stepAt, stepMs] = [Infinity, 0] } = scenario;
    const due = START_SECONDS + sent + delay - slept + (now > stepAt ? stepMs / 1000 : 0);
    arrival = Math.max(
      arrival,
      hostTickMs ? (Math.ceil((due * 1000) / hostTickMs) * hostTickMs) / 1000 : due,
    );
    const truth = taken.map((time) => START_SECONDS + time - slept);
    const delivery = {
      hostSeconds: arrival,
      sampleCount: packet,
      ticks: wrap ? ticks : undefined,
      truth,
    };
    yield delivery;
    if (random.uniform() < (scenario.duplicate ?? 0)) yield delivery;
  }
}

/** A row for each sample received. */
export function traceOf(scenario: Scenario) {
  const [arrivals, ticks, truth]: number[][] = [[], [], []];
  for (const packet of packetsOf(scenario)) {
    for (let sample = 0; sample < packet.sampleCount; sample++) {
      arrivals.push(packet.hostSeconds);
      ticks.push(packet.ticks?.[sample] ?? NaN);
      truth.push(packet.truth[sample]);
    }
  }
  return {
    arrivalSeconds: new Float64Array(arrivals),
    ticks: scenario.wrap ? new Float64Array(ticks) : undefined,
    truth: new Float64Array(truth),
  };
}

/** Stamp minus truth after the first 30 s: its median, and how far it strays from that. */
export function score(stamps: ArrayLike<number>, truth: Float64Array, fromSeconds = 30) {
  const first = truth.findIndex((time) => time >= truth[0]! + fromSeconds);
  const errors = truth.subarray(first).map((time, index) => (stamps[first + index]! - time) * 1000);
  const medianMs = median(errors);
  const sizes = errors.map((error) => Math.abs(error - medianMs));
  return { medianMs, p95Ms: quantile(sizes, 0.95), maxMs: sizes.reduce((a, b) => Math.max(a, b)) };
}

const FAULTS = { loss: 0.005, stall: 0.001 };

/** Kinds of device and link. The same kind with another seed is another recording. */
export const KINDS = {
  slow: { rateHz: 128, wrap: 128, driftPpm: -1042 },
  lossy: { rateHz: 128, wrap: 128, driftPpm: -550, ...FAULTS, outages: [[100, 3.4]] },
  wandering: { rateHz: 128, wrap: 128, driftPpm: -8693, wanderPpm: 40 },
  "no counter": { rateHz: 512, packet: 16, driftPpm: -2150, jitterMs: 6, stall: 0.002 },
  "soft floor": { rateHz: 128, wrap: 128, driftPpm: 235, softMs: 1, loss: 0.002 },
  "radio slots": {
    rateHz: 256,
    packet: 12,
    wrap: 65536,
    driftPpm: 104,
    slotMs: 15,
    jitterMs: 1,
    ...FAULTS,
  },
  congested: {
    rateHz: 250,
    packet: 10,
    wrap: 2 ** 32,
    driftPpm: -667,
    jitterMs: 4.5,
    congestion: [
      [70, 25],
      [160, 45],
      [500, 15],
      [800, 40],
    ],
  },
  "device time": {
    rateHz: 51.2,
    packet: 2,
    wrap: 2 ** 16,
    ticksPerSample: 640,
    driftPpm: 20_000,
    ...FAULTS,
  },
} satisfies Record<string, Scenario>;
