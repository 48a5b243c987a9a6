/** The most that a float32 channel holds exactly: 35 hours of ECG. */
export const COUNTER_WRAP = 2 ** 24;
/** A step that is longer than its frame by this share is a loss. The true rate may be 2 % off. */
const LOSS_SHARE = 0.2;
/** The measured period follows an oscillator that warms up, over about this many samples. */
const MEMORY_SAMPLES = 4000;

/**
 * Frames have no counter, only the device's time of their last sample. This numbers the samples, and
 * counts the lost ones from that time, at the rate that the unbroken frames have shown.
 */
export class SampleCounter {
  private lastNanoseconds: bigint | undefined;
  private nextNumber = 0;
  private periodSeconds: number;
  private measuredSamples = 0;

  constructor(nominalRateHz: number) {
    this.periodSeconds = 1 / nominalRateHz;
  }

  /** Each sample's number, or undefined for a frame that came before. */
  count(
    deviceNanoseconds: bigint,
    sampleCount: number,
  ): { numbers: number[]; wentBack: boolean } | undefined {
    if (deviceNanoseconds === this.lastNanoseconds) return undefined;
    const stepSeconds =
      Number(deviceNanoseconds - (this.lastNanoseconds ?? deviceNanoseconds)) / 1e9;
    this.lastNanoseconds = deviceNanoseconds;
    const excess = stepSeconds / this.periodSeconds - sampleCount;
    if (Math.abs(excess) <= LOSS_SHARE * sampleCount) {
      this.measuredSamples = Math.min(this.measuredSamples + sampleCount, MEMORY_SAMPLES);
      this.periodSeconds += (excess * this.periodSeconds) / this.measuredSamples;
    } else if (excess > 0) this.nextNumber += Math.round(excess);
    const first = this.nextNumber;
    this.nextNumber = (first + sampleCount) % COUNTER_WRAP;
    const numbers = Array.from({ length: sampleCount }, (_, at) => (first + at) % COUNTER_WRAP);
    return { numbers, wentBack: stepSeconds < 0 };
  }
}
