import type { Cancel, Clock } from "./clock.js";

interface Timer {
  dueSeconds: number;
  callback: () => void;
}

/** A clock that moves only when told to. */
export class SimulatedClock implements Clock {
  private readonly timers = new Set<Timer>();

  constructor(private currentSeconds = 0) {}

  nowSeconds(): number {
    return this.currentSeconds;
  }

  after(delaySeconds: number, callback: () => void): Cancel {
    const timer = { dueSeconds: this.currentSeconds + Math.max(delaySeconds, 0), callback };
    this.timers.add(timer);
    return () => void this.timers.delete(timer);
  }

  /** Moves on, firing each timer at its own time. */
  advance(seconds: number): void {
    const endSeconds = this.currentSeconds + seconds;
    for (let timer = this.nextDue(endSeconds); timer; timer = this.nextDue(endSeconds)) {
      this.timers.delete(timer);
      this.currentSeconds = timer.dueSeconds;
      timer.callback();
    }
    this.currentSeconds = endSeconds;
  }

  private nextDue(endSeconds: number): Timer | undefined {
    let next: Timer | undefined;
    for (const timer of this.timers) {
      if (timer.dueSeconds <= endSeconds && (!next || timer.dueSeconds < next.dueSeconds))
        next = timer;
    }
    return next;
  }
}
