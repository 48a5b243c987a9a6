/**
 * The fit works on offsets. Device time is the sample's number over the nominal rate, and a point's
 * offset is its arrival less that: the clocks' difference, plus a delay that is never negative.
 */
export interface Point {
  deviceSeconds: number;
  offsetSeconds: number;
}

/** The earliest-arriving sample of a burst. The others only waited for it. */
export interface Burst extends Point {
  firstDeviceSeconds: number;
}

/** The floor of the offsets, as a line through one point. */
export interface Floor extends Point {
  /** Host seconds gained in one device second: positive for a slow device. */
  slope: number;
  /** Standard deviations of the estimate. */
  offsetSd: number;
  slopeSd: number;
  /** The standard deviation of the slope's change over one second. */
  wander: number;
  /** How far the earliest arrivals of a second scatter about the floor. */
  noiseSeconds: number;
  /** How far a usual arrival lies above it. */
  spreadSeconds: number;
}

export interface SlopePrior extends Pick<Floor, "slope" | "slopeSd"> {
  /** What the link was like before a break. */
  link?: Pick<Floor, "noiseSeconds" | "spreadSeconds">;
}

export function floorAt(line: Point & { slope: number }, deviceSeconds: number): number {
  return line.offsetSeconds + line.slope * (deviceSeconds - line.deviceSeconds);
}

export function heightAbove(line: Point & { slope: number }, point: Point): number {
  return point.offsetSeconds - floorAt(line, point.deviceSeconds);
}

export function floorSdAt(floor: Floor, deviceSeconds: number): number {
  const ahead = Math.abs(deviceSeconds - floor.deviceSeconds);
  const growth =
    ahead * ahead * (floor.slopeSd * floor.slopeSd + (floor.wander * floor.wander * ahead) / 3);
  return Math.sqrt(floor.offsetSd * floor.offsetSd + growth);
}

export function slopeBetween(from: Point, to: Point): number {
  return (to.offsetSeconds - from.offsetSeconds) / (to.deviceSeconds - from.deviceSeconds);
}

/** The corners of the lower convex hull of points that are in order of device time. */
export function lowerHull<P extends Point>(points: readonly P[]): P[] {
  const hull: P[] = [];
  for (const point of points) {
    let size = hull.length;
    while (
      size >= 2 &&
      slopeBetween(hull[size - 2]!, hull[size - 1]!) >= slopeBetween(hull[size - 1]!, point)
    ) {
      hull.pop();
      size--;
    }
    hull.push(point);
  }
  return hull;
}

/** Each side of the lower hull, as a line. */
export function hullEdges(points: readonly Point[]): (Point & { slope: number })[] {
  const hull = lowerHull(points);
  return hull.slice(1).map((corner, index) => ({
    deviceSeconds: corner.deviceSeconds,
    offsetSeconds: corner.offsetSeconds,
    slope: slopeBetween(hull[index]!, corner),
  }));
}

/** One point in this long is kept, which bounds the work whatever the sampling rate. */
const CELL_SECONDS = 0.02;
/** Samples that arrive this much faster than they were taken have waited together. */
const BURST_PACE = 0.3;
const LONGEST_BURST_SECONDS = 0.1;

/** Reduces arrivals to one point for each burst. */
export class BurstFinder {
  /** The newest burst, which may still grow. */
  open: Burst | undefined;
  private firstHostSeconds = 0;
  private lastHostSeconds = 0;
  private lastDeviceSeconds = 0;

  /** Takes samples that arrived together. Returns the burst before them, if they begin a new one. */
  add(firstDeviceSeconds: number, deviceSeconds: number, hostSeconds: number): Burst | undefined {
    const { open } = this;
    const offsetSeconds = hostSeconds - deviceSeconds;
    const openSeconds = hostSeconds - this.firstHostSeconds;
    const hasWaited =
      hostSeconds - this.lastHostSeconds < BURST_PACE * (deviceSeconds - this.lastDeviceSeconds);
    this.lastHostSeconds = hostSeconds;
    this.lastDeviceSeconds = deviceSeconds;
    if (open && Math.abs(openSeconds) < (hasWaited ? LONGEST_BURST_SECONDS : CELL_SECONDS)) {
      if (offsetSeconds <= open.offsetSeconds) {
        open.deviceSeconds = deviceSeconds;
        open.offsetSeconds = offsetSeconds;
      }
      return undefined;
    }
    this.open = { firstDeviceSeconds, deviceSeconds, offsetSeconds };
    this.firstHostSeconds = hostSeconds;
    return open;
  }

  /** Ends the open burst, as what follows is on another time line. */
  close(): Burst | undefined {
    const { open } = this;
    this.open = undefined;
    return open;
  }
}
