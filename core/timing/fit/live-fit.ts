import { isBinFull, summarizeBin, type Bin } from "./bins.js";
import { MIN_BINS, fitFloor } from "./floor-fit.js";
import { fitOpening } from "./opening.js";
import { heightAbove, type Floor, type Point, type SlopePrior } from "./points.js";

const MAX_BINS = 300;
/** With this many bins, one more changes little, so the fit is redone for every other one. */
const MANY_BINS = 100;
const MAX_OPENING_POINTS = 1000;

/** The floor of one unbroken time line, from its last minutes. */
export class LiveFit {
  floor: Floor;
  private readonly bins: Bin[] = [];
  private binCount = 0;
  private filling: Point[] = [];
  /** Every point, until there are bins enough. */
  private opening: Point[] | undefined = [];
  private openingCountAtFit = 0;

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
    if (isBinFull(this.filling, point)) this.closeBin();
    this.filling.push(point);
    const { opening } = this;
    if (!opening) return;
    if (opening.push(point) > MAX_OPENING_POINTS) opening.shift();
    if (opening.length < 1.1 * this.openingCountAtFit && heightAbove(this.floor, point) >= 0)
      return;
    this.openingCountAtFit = opening.length;
    this.floor = fitOpening(opening, this.prior);
  }

  /** Heeds a burst that may still grow. At first, each earlier arrival is news. */
  glimpse(point: Point): void {
    if (!this.opening) return;
    const height = heightAbove(this.floor, point);
    if (height < 0)
      this.floor = { ...this.floor, offsetSeconds: this.floor.offsetSeconds + height };
  }

  private closeBin(): void {
    if (this.bins.push(summarizeBin(this.filling, this.floor.slope)) > MAX_BINS) this.bins.shift();
    this.filling = [];
    this.binCount++;
    if (this.binCount < MIN_BINS || (this.binCount > MANY_BINS && this.binCount % 2 === 1)) return;
    this.opening = undefined;
    this.floor = fitFloor(this.bins, this.prior);
  }
}
