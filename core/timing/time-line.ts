import { LiveFit } from "./fit/live-fit.js";
import { NOMINAL_PRIOR } from "./fit/opening.js";
import { BurstFinder, heightAbove, type Burst, type Floor, type SlopePrior } from "./fit/points.js";
import type { BreakCause } from "./fit/stretches.js";
import { SawtoothWatch } from "./fit/sawtooth.js";
import { Probation } from "./probation.js";
import {
  HUGE_STEP_SECONDS,
  StepWatch,
  stepThreshold,
  type CouldBeLoss,
  type Step,
} from "./steps.js";

/** An arrival this far under the floor needs no second one to confirm it. */
const FAR_TOO_EARLY_SECONDS = 0.1;
/** What a rate may have changed by, across a break. */
const BREAK_SLOPE_SD = 1e-5;

export interface TimeLineEvents {
  couldBeLoss: CouldBeLoss;
  onBurst(burst: Burst): void;
  /** The floor has moved by `seconds` from this device time on. `wasForced`: by `breakHere`. */
  onBreak(deviceSeconds: number, seconds: number, wasForced: boolean): BreakCause;
  /** Earlier arrivals have shown the floor after a break to be lower by this much. */
  onAmend(seconds: number): void;
  /** The last break was only congestion. */
  onRetract(): void;
}

/** The floor of the arrivals, fitted anew wherever it breaks. The rate carries over a break. */
export class TimeLine {
  /** The next arrival begins a new line. */
  isBreaking = false;
  private readonly bursts = new BurstFinder();
  private fit: LiveFit | undefined;
  private watch: StepWatch;
  private sawtooth = new SawtoothWatch();
  private link: SlopePrior["link"];
  private probation: Probation | undefined;

  constructor(private readonly events: TimeLineEvents) {
    this.watch = new StepWatch(events.couldBeLoss);
  }

  get floor(): Floor | undefined {
    return this.sawtooth.floor ?? this.fit?.floor;
  }

  breakHere(): void {
    this.isBreaking = !!this.fit;
  }

  /** Takes samples that arrived together. */
  observe(firstDeviceSeconds: number, deviceSeconds: number, hostSeconds: number): void {
    if (this.isBreaking) this.finish();
    const closed = this.bursts.add(firstDeviceSeconds, deviceSeconds, hostSeconds);
    if (closed) this.addBurst(closed);
    const open = this.bursts.open!;
    this.fit ??= new LiveFit({ ...open }, NOMINAL_PRIOR);
    const { floor, isSettled } = this.fit;
    const seconds = heightAbove(floor, open);
    const isFarTooEarly =
      isSettled &&
      seconds < -FAR_TOO_EARLY_SECONDS &&
      seconds < -FAR_TOO_EARLY_SECONDS - stepThreshold(floor, deviceSeconds);
    if (this.isBreaking || isFarTooEarly) this.begin({ seconds, bursts: [] });
    else if (!isSettled && seconds < 0) {
      this.fit.lower(seconds);
      this.events.onAmend(seconds);
    }
  }

  /** Hands on the burst that is still open. */
  finish(): void {
    const burst = this.bursts.close();
    if (burst) this.events.onBurst(burst);
  }

  private addBurst(burst: Burst): void {
    this.events.onBurst(burst);
    if (this.probation?.isRefutedBy(burst)) this.retract(this.probation);
    const fit = this.fit!;
    this.sawtooth.add(burst, fit.floor);
    const step = this.watch.add(burst, fit.floor);
    if (step) this.begin(step);
    else if (!this.watch.isDoubtful) fit.add(burst);
  }

  private retract({ former }: Probation): void {
    this.fit = former;
    this.probation = undefined;
    this.watch = new StepWatch(this.events.couldBeLoss, true);
    this.events.onRetract();
  }

  private begin({ seconds, bursts }: Step): void {
    const { floor, isSettled } = this.fit!;
    if (isSettled) this.link = floor;
    const first = bursts[0] ?? { ...this.bursts.open! };
    const mayBeBacklog = !this.isBreaking && seconds > 0 && seconds < HUGE_STEP_SECONDS;
    this.probation = mayBeBacklog
      ? new Probation(this.fit!, seconds, bursts.at(-1)!.deviceSeconds)
      : undefined;
    this.fit = new LiveFit(first, {
      slope: floor.slope,
      slopeSd: floor.slopeSd + BREAK_SLOPE_SD,
      link: this.link,
    });
    for (const burst of bursts) this.fit.add(burst);
    this.watch = new StepWatch(this.events.couldBeLoss);
    const cause = this.events.onBreak(first.firstDeviceSeconds, seconds, this.isBreaking);
    if (cause !== "link") this.sawtooth = new SawtoothWatch();
    this.isBreaking = false;
  }
}
