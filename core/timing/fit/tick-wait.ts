import { TICK } from "../tuning.js";
import type { Envelope } from "./envelope.js";
import type { Link } from "./link.js";

/**
 * Packets in step with the tick wait for some part of it. Until a jump shows which, half is the best
 * guess. Each change of mind is a step in the stamps, so the guess is made once, and given up once.
 */
export class TickWait {
  seconds = 0;
  private isDecided = false;

  update(
    link: Link,
    { slope, slopeSd, deviceSeconds, reachSeconds }: Envelope,
    packetSeconds: number,
  ): void {
    if (!this.isDecided && deviceSeconds + reachSeconds > TICK.decideSeconds) {
      this.isDecided = true;
      // Bursts of one tick may be made of shorter packets, which wait for less.
      if (packetSeconds > TICK.seconds && Math.abs(slope) + slopeSd < TICK.rateError)
        this.seconds = TICK.seconds / 2;
    }
    const hasJumped = Math.abs(link.jump?.seconds ?? 0) > TICK.scatterSeconds;
    if (!link.isInStepWithTick || hasJumped || Math.abs(slope) > TICK.refutingRateError)
      this.seconds = 0;
  }
}
