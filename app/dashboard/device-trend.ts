import type { MemberStatus } from "../../kits/running-member.js";

const LEAST_STALL_SECONDS = 5;
const STALL_SAMPLES = 4;
/** Updates that lie this far apart show that the computer was busy, not that the device stalled. */
const HELD_UP_SECONDS = 2;
const RECENT_LOSS_SECONDS = 10;

/** What one status of a device cannot tell: that its process hangs, or that it is losing samples now. */
export class DeviceTrend {
  private samples: number | undefined;
  private advancedSeconds = 0;
  private updatedSeconds = 0;
  private lostSamples = 0;
  private lostSeconds = -Infinity;

  update(
    { state, bridge }: MemberStatus,
    nowSeconds: number,
  ): { isStalled: boolean; isLosing: boolean } {
    const samples = bridge?.streams[0]?.sampleCount;
    const timing = bridge?.timing;
    const wasHeldUp = nowSeconds - this.updatedSeconds > HELD_UP_SECONDS;
    this.updatedSeconds = nowSeconds;
    if (wasHeldUp || samples !== this.samples || state !== "streaming")
      this.advancedSeconds = nowSeconds;
    this.samples = samples;
    const lostSamples = (timing?.lostSamples ?? 0) + (bridge?.overflowSamples ?? 0);
    if (lostSamples > this.lostSamples) this.lostSeconds = nowSeconds;
    this.lostSamples = lostSamples;
    // A stream of markers may be quiet for any time.
    const stallSeconds = timing
      ? Math.max(LEAST_STALL_SECONDS, STALL_SAMPLES / timing.nominalRateHz)
      : Infinity;
    return {
      isStalled: nowSeconds - this.advancedSeconds > stallSeconds,
      isLosing: nowSeconds - this.lostSeconds < RECENT_LOSS_SECONDS,
    };
  }
}
