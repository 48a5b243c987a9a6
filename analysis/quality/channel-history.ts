import { CHANNEL_FAULTS, type ChannelFault, type ChannelWindow } from "./signal-meter.js";
import { mainsLinesOf, type Spectrum } from "./spectrum.js";
import { SpreadSample } from "./spread-sample.js";

/** A channel has a fault when this share of its windows do. Everybody moves now and then. */
const FAULT_SHARES: Record<ChannelFault, number> = {
  missing: 0.05,
  flat: 0.05,
  clipped: 0.05,
  noisy: 0.25,
  hum: 0.5,
};
/** In a short recording one window is a large share, and still only one event. */
const LEAST_FAULTY_WINDOWS = 2;
/** Fewer spectra are too rough to tell a line from chance. */
const LEAST_SPECTRA = 3;

/** Sums up one channel's windows, in bounded memory. */
export class ChannelHistory {
  private windowCount = 0;
  private readonly counts = { good: 0, missing: 0, flat: 0, clipped: 0, noisy: 0, hum: 0 };
  private readonly amplitudes = new SpreadSample();
  private readonly lines = new Map<number, SpreadSample>();
  private sum: Spectrum | undefined;
  private spectrumCount = 0;

  add({ status, amplitude, spectrum }: ChannelWindow): void {
    this.windowCount++;
    this.counts[status]++;
    if (!spectrum || amplitude === undefined || !Number.isFinite(amplitude)) return;
    this.amplitudes.add(amplitude);
    for (const { mainsHz, rms } of mainsLinesOf(spectrum)) {
      if (!this.lines.has(mainsHz)) this.lines.set(mainsHz, new SpreadSample());
      this.lines.get(mainsHz)!.add(rms);
    }
    const { binHz, density } = spectrum;
    const sum = (this.sum ??= { binHz, density: new Float64Array(density.length) }).density;
    for (let bin = 0; bin < sum.length; bin++) sum[bin]! += density[bin]!;
    this.spectrumCount++;
  }

  /** The share of the windows that had each fault. */
  shares(): Record<ChannelFault, number> {
    const shares = CHANNEL_FAULTS.map((fault) => [fault, this.counts[fault] / this.windowCount]);
    return Object.fromEntries(shares) as Record<ChannelFault, number>;
  }

  /** The most frequent of the faults that last too long. Hum counts last, as a filter removes it. */
  status(): ChannelFault | "good" {
    const shares = this.shares();
    const leastCount = Math.min(LEAST_FAULTY_WINDOWS, this.windowCount);
    const lasting = CHANNEL_FAULTS.filter(
      (fault) => shares[fault] >= FAULT_SHARES[fault] && this.counts[fault] >= leastCount,
    );
    const worse = lasting.filter((fault) => fault !== "hum");
    return worse.toSorted((a, b) => shares[b] - shares[a])[0] ?? lasting[0] ?? "good";
  }

  /** The median of the windows, like `hum`. */
  amplitude(): number | null {
    return this.amplitudes.quantile(0.5);
  }

  hum(mainsHz: number): number | null {
    return this.lines.get(mainsHz)?.quantile(0.5) ?? null;
  }

  /** The mean of the windows, as in Welch's method without overlap. */
  spectrum(): Spectrum | undefined {
    const { sum, spectrumCount } = this;
    if (!sum || spectrumCount < LEAST_SPECTRA) return undefined;
    return { binHz: sum.binHz, density: sum.density.map((power) => power / spectrumCount) };
  }
}

/** The mains frequency whose line stands out in most of these spectra, and in a quarter at least. */
export function findMainsHz(spectra: readonly Spectrum[]): number | null {
  const found = spectra.flatMap(mainsLinesOf).filter(({ standsOut }) => standsOut);
  const countOf = (hz: number) => found.filter(({ mainsHz }) => mainsHz === hz).length;
  const [best] = found.toSorted((a, b) => countOf(b.mainsHz) - countOf(a.mainsHz) || b.rms - a.rms);
  return best && countOf(best.mainsHz) >= spectra.length / 4 ? best.mainsHz : null;
}
