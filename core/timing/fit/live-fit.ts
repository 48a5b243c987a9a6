import { BinFiller, quietBins, type Bin } from "./bins.js";
import { MIN_BINS, FloorFit } from "./floor-fit.js";
import { fitOpening } from "./opening.js";
import { heightAbove, type Floor, type Point, type SlopePrior } from "./points.js";

const MAX_BINS = 480;
/** The fit is redone when the bins have grown by this share, and sooner while they surprise it. */
const REFIT_SHARE = { calm: 1 / 12, surprised: 1 / 100 };
const MAX_OPENING_POINTS = 600;
/** A stream that opens in congestion waits this long for calm bins to learn the link's noise from. */
const MAX_OPENING_BINS = 60;

/** The floor of one unbroken time line, from its last minutes. */
export class LiveFit {
  floor: Floor;
  private readonly bins: Bin[] = [];
  private fit: FloorFit | undefined;
  private binsSinceFit = 0;
  private isSurprised = false;
  private readonly filler = new BinFiller();
  /** Every point, until there are bins enough. */
  private opening: Point[] | undefined = [];
  private openingCountAtFit = 0;
  private binFromDeviceSeconds = -Infinity;

  constructor(
    first: Point,
    private readonly prior: SlopePrior,
  ) {
    this.floor = fitOpening([first], prior);
  }

  get isSettled(): boolean {
    return !this.opening;
  }

  add(point: Point): void {
    const bin = this.filler.add(point, this.floor.slope);
    if (bin) {
      this.addBin(bin);
      this.binFromDeviceSeconds = point.deviceSeconds;
    }
    if (!this.opening) return;
    if (this.opening.push(point) > MAX_OPENING_POINTS) {
      this.opening = lowerOfPairs(this.opening, this.floor);
      this.openingCountAtFit = 0;
    }
    const { opening } = this;
    if (opening.length < 1.1 * this.openingCountAtFit && heightAbove(this.floor, point) >= 0)
      return;
    this.openingCountAtFit = opening.length;
    this.floor = fitOpening(opening, this.prior);
  }

  /** Heeds a burst that may still grow. Until the fit has settled, each earlier arrival is news. */
  lower(seconds: number): void {
    this.floor = { ...this.floor, offsetSeconds: this.floor.offsetSeconds + seconds };
  }

  private addBin(bin: Bin): void {
    const { bins } = this;

    if (bins.push(bin) > MAX_BINS) bins.shift();
    if (this.opening && bins.length < MAX_OPENING_BINS) {
      // A backlog may be steady for a second, but then it is still high.
      const highSeconds = 0.002 + 4 * this.floor.spreadSeconds;
      const quiet = quietBins(bins).filter(
        ({ levels }) => heightAbove(this.floor, levels[0]!) < highSeconds,
      );
      if (quiet.length >= 2 && quiet.at(-1) !== bin) {
        // A spell that outlasts the calm seconds before it would outvote them.
        this.opening = this.opening.filter(
          (point) => point.deviceSeconds < this.binFromDeviceSeconds,
        );
        this.openingCountAtFit = 0;
      }
      if (quiet.length < MIN_BINS) return;
    }
    this.opening = undefined;
    this.isSurprised ||= !this.fit?.extend(bin);
    if (
      !this.fit ||
      ++this.binsSinceFit >= bins.length * REFIT_SHARE[this.isSurprised ? "surprised" : "calm"]
    ) {
      this.fit = new FloorFit(bins, this.prior);
      this.binsSinceFit = 0;
      this.isSurprised = this.fit.end().deviceSeconds <= lastOf(bins.at(-2)!);
    }
    this.floor = this.fit.end();
  }
}

function lowerOfPairs(points: readonly Point[], floor: Floor): Point[] {
  return points.filter((point, index) => {
    const other = points[index ^ 1];
    return !other || heightAbove(floor, point) < heightAbove(floor, other) + (index % 2) * 1e-12;
  });
}

function lastOf({ levels }: Bin): number {
  return Math.max(...levels.map(({ deviceSeconds }) => deviceSeconds));
}
