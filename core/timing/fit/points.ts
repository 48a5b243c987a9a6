/**
 * The fit works on offsets. Device time is the sample's number over the nominal rate, and a point's
 * offset is its arrival less that: the clocks' difference, plus a delay that is never negative.
 */
export interface Point {
  deviceSeconds: number;
  offsetSeconds: number;
}

/** Samples that arrived together, as the point of the last one. The others only waited for it. */
export interface Burst extends Point {
  samples: number;
}

export interface Line extends Point {
  /** Host seconds gained in one device second: positive for a slow device. */
  slope: number;
}

export function offsetAt(line: Line, deviceSeconds: number): number {
  return line.offsetSeconds + line.slope * (deviceSeconds - line.deviceSeconds);
}

export function heightAbove(line: Line, point: Point): number {
  return point.offsetSeconds - offsetAt(line, point.deviceSeconds);
}

export function slopeBetween(from: Point, to: Point): number {
  return (to.offsetSeconds - from.offsetSeconds) / (to.deviceSeconds - from.deviceSeconds);
}

export function spanSeconds(points: readonly Point[]): number {
  return points.length > 0 ? points.at(-1)!.deviceSeconds - points[0]!.deviceSeconds : 0;
}

/** The corners of the lower convex hull of points that are in order of device time. */
export function lowerHull(points: readonly Point[]): Point[] {
  const hull: Point[] = [];
  for (const point of points) {
    while (
      hull.length >= 2 &&
      slopeBetween(hull[hull.length - 2]!, hull[hull.length - 1]!) >=
        slopeBetween(hull[hull.length - 1]!, point)
    )
      hull.pop();
    hull.push(point);
  }
  return hull;
}

/** The edge of the lower hull that lies under this moment. */
export function hullEdgeAt(points: readonly Point[], deviceSeconds: number): Line {
  const hull = lowerHull(points);
  const after = Math.max(
    1,
    hull.findIndex((corner) => corner.deviceSeconds >= deviceSeconds),
  );
  const corner = hull[after - 1]!;
  const slope = hull.length > 1 ? slopeBetween(corner, hull[after]!) : 0;
  const offsetSeconds = corner.offsetSeconds + slope * (deviceSeconds - corner.deviceSeconds);
  return { deviceSeconds, offsetSeconds, slope };
}
