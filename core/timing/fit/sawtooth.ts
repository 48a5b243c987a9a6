// A radio sends in time slots. Where the packet period is close to a multiple of the slot, the least
// delay creeps by as much as a slot and then jumps back. Between jumps the arrivals follow the radio's
// clock, however straight they look. Only the low tip of each tooth tells of the device's.
import { median } from "../../statistics.js";
import { BinFiller, type Bin } from "./bins.js";
import { runFilter, smooth, type ClockFilter, type Knot } from "./kalman.js";
import { NOMINAL_PRIOR } from "./opening.js";
import { heightAbove, slopeBetween, type Floor, type Point } from "./points.js";

/** Bins on each side of a jump that must agree. */
const SIDE_BINS = 3;
const JUMP_SDS = 6;
const FLAT_SDS = 5;
/** The ordinary fit averages lower teeth well enough. */
const LEAST_JUMP_SECONDS = 0.0015;
/** The ordinary fit runs through the middle of low teeth. A floor lifted to there can take over with no step. */
const MAX_LIFT_SECONDS = 0.001;
/** A backlog that wanders has jumps and flats too, but is far rougher than this. */
const MAX_NOISE_SECONDS = 0.002;
const SIZE_TOLERANCE = 0.3;
/** The median size of the difference between two standard normal values. */
const NORMAL_DIFFERENCE = 0.954;
const WANDERS = [0.03e-6, 0.3e-6, 1.2e-6];
/** A spell of congestion or an outage may hide the teeth for this long. */
const HIDDEN_SECONDS = 60;
const MAX_BINS = 1200;

interface Jump {
  seconds: number;
  tip: Point;
}

interface Sawtooth {
  tips: Point[];
  /** Through the tips. */
  filter: ClockFilter;
  /** How far from a tip the pattern is believed to hold. */
  reachSeconds: number;
  /** An arrival this far under the tips disproves it. */
  marginSeconds: number;
}

function findJumps(points: readonly Point[], ramp: number) {
  const heights = points.map((point) => point.offsetSeconds - ramp * point.deviceSeconds);
  const changes = heights.slice(1).map((height, index) => Math.abs(height - heights[index]!));
  const noiseSeconds = median(changes) / NORMAL_DIFFERENCE;
  const least = Math.max(LEAST_JUMP_SECONDS, JUMP_SDS * noiseSeconds);
  const isFlat = (side: number[]) =>
    Math.max(...side) - Math.min(...side) < Math.max(FLAT_SDS * noiseSeconds, least / 5);
  const jumps: Jump[] = [];
  for (let index = SIDE_BINS; index <= points.length - SIDE_BINS; index++) {
    if (Math.abs(heights[index + 1]! - heights[index - 1]!) < least / 2) continue;
    // The bin in which the jump falls may hold arrivals from both sides of it.
    const before = heights.slice(index - SIDE_BINS, index);
    const after = heights.slice(index + 1, index + 1 + SIDE_BINS);
    const seconds = median(after) - median(before);
    if (Math.abs(seconds) < least || !isFlat(before) || !isFlat(after)) continue;
    const low = median(seconds > 0 ? before : after);
    const isLow = heights[index]! - low < Math.abs(seconds) / 2;
    const { deviceSeconds } = points[isLow ? index : index - Math.sign(seconds)]!;
    jumps.push({ seconds, tip: { deviceSeconds, offsetSeconds: low + ramp * deviceSeconds } });
    index += SIDE_BINS;
  }
  return { jumps, noiseSeconds };
}

function findSawtooth(bins: readonly Bin[]): Sawtooth | undefined {
  if (bins.length < 4 * SIDE_BINS) return undefined;
  const points = bins.map(({ levels }) => levels[1]!);
  const ramp = median(points.slice(1).map((point, index) => slopeBetween(points[index]!, point)));
  const { jumps, noiseSeconds } = findJumps(points, ramp);
  if (noiseSeconds > MAX_NOISE_SECONDS) return undefined;
  const sizeSeconds = median(jumps.map(({ seconds }) => seconds));
  const liftSeconds = Math.min(MAX_LIFT_SECONDS, 0.4 * Math.abs(sizeSeconds));
  const tips = jumps
    .filter(({ seconds }) => Math.abs(seconds / sizeSeconds - 1) < SIZE_TOLERANCE)
    .map(({ tip }) => ({ ...tip, offsetSeconds: tip.offsetSeconds + liftSeconds }));
  if (tips.length < Math.max(2, 0.7 * jumps.length)) return undefined;
  const [first, last] = [tips[0]!, tips.at(-1)!];
  const creep = slopeBetween(first, last) - ramp;
  const toothSeconds = sizeSeconds / creep;
  const teeth = (last.deviceSeconds - first.deviceSeconds) / toothSeconds;
  // Teeth add up to a staircase. The ends of spells of congestion do not.
  if (!(teeth > 0.7 * (tips.length - 1))) return undefined;
  const binSeconds = (points.at(-1)!.deviceSeconds - points[0]!.deviceSeconds) / points.length;
  const tipNoise = Math.hypot(0.7 * noiseSeconds, (creep * binSeconds) / 2);
  const filter = WANDERS.map((wander) =>
    runFilter(tips, NOMINAL_PRIOR, { noiseSeconds: tipNoise, wander, swellSeconds: 0 }),
  ).reduce((a, b) => (b.logLikelihood > a.logLikelihood + 1 ? b : a));
  return {
    tips,
    filter,
    reachSeconds: 2 * toothSeconds + HIDDEN_SECONDS,
    marginSeconds: liftSeconds + Math.abs(sizeSeconds) / 2 + 3 * noiseSeconds,
  };
}

/** The floor through the tips, with hindsight, if the teeth run from end to end. */
export function sawtoothCurve(bins: readonly Bin[]): Knot[] | undefined {
  const sawtooth = findSawtooth(bins);
  if (!sawtooth) return undefined;
  const { tips, filter, reachSeconds } = sawtooth;
  const marks = [bins[0]!.levels[0]!, ...tips, bins.at(-1)!.levels[0]!];
  const isCovered = marks
    .slice(1)
    .every(
      ({ deviceSeconds }, index) => deviceSeconds - marks[index]!.deviceSeconds < reachSeconds,
    );
  return isCovered ? smooth(tips, NOMINAL_PRIOR, filter.model) : undefined;
}

/** Looks out for a sawtooth as arrivals come. */
export class SawtoothWatch {
  /** The floor through the tips, while teeth keep coming. */
  floor: Floor | undefined;
  private readonly filler = new BinFiller();
  private readonly bins: Bin[] = [];
  private sawtooth: Sawtooth | undefined;
  private binsSinceLook = 0;

  /** `ordinary` is the floor that follows the arrivals. */
  add(point: Point, ordinary: Floor): void {
    const { bins } = this;
    const bin = this.filler.add(point, ordinary.slope);
    if (!bin) return;
    if (bins.push(bin) > MAX_BINS) bins.shift();
    const isDisproved = ({ filter, marginSeconds }: Sawtooth) =>
      heightAbove(filter, bin.levels[1]!) < -marginSeconds;
    if (++this.binsSinceLook < bins.length / 50 && !(this.sawtooth && isDisproved(this.sawtooth)))
      return;
    this.binsSinceLook = 0;
    // Teeth near the noise are missed now and then, and the last line is still the best one.
    this.sawtooth = findSawtooth(bins) ?? this.sawtooth;
    this.floor = undefined;
    if (this.sawtooth && isDisproved(this.sawtooth)) this.sawtooth = undefined;
    if (!this.sawtooth) return;
    const { filter, reachSeconds } = this.sawtooth;
    const { deviceSeconds, offsetSeconds, slope, oo, ss, model } = filter;
    if (point.deviceSeconds - deviceSeconds > reachSeconds) return;
    const sds = { offsetSd: Math.sqrt(oo), slopeSd: Math.sqrt(ss), wander: model.wander };
    this.floor = { ...ordinary, deviceSeconds, offsetSeconds, slope, ...sds };
  }
}
