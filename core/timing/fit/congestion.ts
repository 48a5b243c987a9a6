import { ClockFilter } from "./kalman.js";
import { floorAt, heightAbove, hullEdges, lowerHull, slopeBetween, type Point } from "./points.js";

/** The fastest that a clock's rate is taken to change, in each second. */
const MAX_BEND = 5e-6;
/** Generous, so that a wandering clock is not taken for a congested link. */
const GATE_WANDER = 5e-6;
const GATE_SDS = 3.5;
/** The hull runs through the lowest points, so usual ones lie further above it. */
const HULL_SDS = 6;

/** Which points lie on the floor. The others were held up by the link, and say nothing of the clock. */
export function findCalm(points: readonly Point[], noiseSeconds: number): boolean[] {
  const tolerance = HULL_SDS * noiseSeconds;
  const isHump = findHumps(points, tolerance);
  const edge = bestEdge(points, tolerance);
  const isOnEdge = points.map((point) => heightAbove(edge, point) <= tolerance);
  const isCalm = [...isOnEdge];
  // The hull cannot show a spell at either end, so the floor is followed outwards from its best part.
  for (const direction of [1, -1]) {
    const start = direction > 0 ? firstOfRun(isCalm) : isCalm.lastIndexOf(true);
    const prior = { slope: edge.slope, slopeSd: 1e-4 + noiseSeconds / 4 };
    const model = { noiseSeconds, wander: GATE_WANDER, swellSeconds: 0 };
    const filter = new ClockFilter(points[start]!, prior, model);
    const passes = (index: number): boolean =>
      index in points && !isHump[index] && filter.surprise(points[index]!) < GATE_SDS;
    let missed = 0;
    for (let index = start + direction; index in points; index += direction) {
      // Inside a spell, the backlog may all but drain for a moment.
      const isSure = missed < 2 || (passes(index + direction) && passes(index + 2 * direction));
      isCalm[index] =
        (isCalm[index]! && missed < 2) || (isSure && (isCalm[index]! || passes(index)));
      missed = isCalm[index] ? 0 : missed + 1;
      if (isCalm[index]) filter.take(points[index]!);
    }
  }
  return isCalm.filter(Boolean).length >= 2 ? isCalm : isOnEdge;
}

/** A lone point on the edge may be a lull in a spell, so a run of them is the better start. */
function firstOfRun(isCalm: readonly boolean[]): number {
  const first = isCalm.findIndex((calm, index) => calm && isCalm[index + 1] && isCalm[index + 2]);
  return first >= 0 ? first : isCalm.indexOf(true);
}

/** Points higher above those on both sides than any clock could bend. */
function findHumps(points: readonly Point[], tolerance: number): boolean[] {
  const origin = points[0]!.deviceSeconds;
  const bent = points.map(({ deviceSeconds, offsetSeconds }) => ({
    deviceSeconds,
    offsetSeconds: offsetSeconds + (MAX_BEND / 2) * (deviceSeconds - origin) ** 2,
  }));
  const hull = lowerHull(bent);
  let corner = 1;
  return bent.map((point) => {
    if (point.deviceSeconds > hull[corner]!.deviceSeconds) corner++;
    const to = hull[corner]!;
    const slope = slopeBetween(hull[corner - 1]!, to);
    return (
      point.offsetSeconds - to.offsetSeconds - slope * (point.deviceSeconds - to.deviceSeconds) >
      tolerance
    );
  });
}

/** The side of the lower hull that most points lie close to. */
function bestEdge(points: readonly Point[], tolerance: number) {
  const scored = hullEdges(points).map((edge) => {
    let support = 0;
    for (const point of points) {
      support += Math.max(0, tolerance - point.offsetSeconds + floorAt(edge, point.deviceSeconds));
    }
    return { edge, support };
  });
  return scored.reduce((a, b) => (b.support > a.support ? b : a)).edge;
}
