import { median } from "../../statistics.js";
import { CLOCKS, LINK, WINDOWS } from "../tuning.js";
import type { Bin } from "./bins.js";
import { fitEnvelope, type Envelope } from "./envelope.js";
import { weigh, type Link } from "./link.js";
import { heightAbove, offsetAt } from "./points.js";

/** The clock near one moment. */
export interface Estimate extends Envelope {
  /** How far the clock may have bent away from the line, within its reach. */
  bendSeconds: number;
}

function sdAt(envelope: Envelope, deviceSeconds: number): number {
  const tilt = envelope.slopeSd * (deviceSeconds - envelope.deviceSeconds);
  return Math.sqrt(envelope.offsetSd ** 2 + tilt ** 2);
}

export function noiseBoundAt(envelope: Envelope, deviceSeconds: number): number {
  return WINDOWS.coverageFactor * sdAt(envelope, deviceSeconds);
}

/** How many times its own reach this moment lies from a line's centre, and at least 1. */
function stretchAt(envelope: Envelope, deviceSeconds: number): number {
  return Math.max(
    1,
    Math.abs(deviceSeconds - envelope.deviceSeconds) / (envelope.reachSeconds + 1),
  );
}

function lineBoundAt(envelope: Envelope, deviceSeconds: number): number {
  return (
    noiseBoundAt(envelope, deviceSeconds) +
    envelope.biasSeconds * stretchAt(envelope, deviceSeconds)
  );
}

export function boundAt(estimate: Estimate, deviceSeconds: number): number {
  const bend = estimate.bendSeconds * stretchAt(estimate, deviceSeconds) ** 2;
  return lineBoundAt(estimate, deviceSeconds) + bend + LINK.wakeUpSeconds;
}

export function slopeBound(estimate: Estimate): number {
  const { slopeSd, biasSeconds, bendSeconds, reachSeconds } = estimate;
  return WINDOWS.coverageFactor * slopeSd + (biasSeconds + bendSeconds) / (reachSeconds + 1);
}

/** Whether a shorter window differs from a longer one by more than the link explains, as a clock could. */
function showsBend(shorter: Envelope, longer: Envelope, deviceSeconds: number): boolean {
  const apart = Math.abs(offsetAt(shorter, deviceSeconds) - offsetAt(longer, deviceSeconds));
  const explained =
    shorter.biasSeconds * stretchAt(shorter, deviceSeconds) +
    WINDOWS.coverageFactor * shorter.excessSeconds +
    WINDOWS.agreementFactor * Math.hypot(sdAt(shorter, deviceSeconds), sdAt(longer, deviceSeconds));
  return apart > explained && apart < CLOCKS.maxRateChange * longer.reachSeconds;
}

/**
 * A line through a few calm bins cannot be held for long. Congested bins that agree with it, as on a
 * busy host, are then better than none. Those of a backlog mostly lie well above any line.
 */
function fitWithCongested(bins: readonly Bin[], link: Link): Envelope {
  const held = fitEnvelope(bins, link);
  const congested = bins.filter((bin) => bin.weight < 1 && bin.spreadSeconds < Infinity);
  // A dozing radio's batches all come late, so they agree with each other but not with the clock.
  const isDozing = (bin: Bin): boolean =>
    bin.samplesPerBurst > LINK.batchedRatio * link.calmSamplesPerBurst &&
    bin.spreadSeconds > LINK.congestedSeconds;
  const agreeing = new Set(
    congested.filter(
      (bin) =>
        !isDozing(bin) &&
        heightAbove(held, bin) < WINDOWS.congestedAgreementFactor * sdAt(held, bin.deviceSeconds),
    ),
  );
  if (agreeing.size === 0) return held;
  const joint = fitEnvelope(
    bins.map((bin) => (agreeing.has(bin) ? { ...bin, weight: 1 } : bin)),
    link,
  );
  const heightSeconds = median(congested.map((bin) => heightAbove(joint, bin)));
  return heightSeconds < LINK.congestedSeconds ? joint : held;
}

/** Fits ever longer windows about a moment, and keeps the longest that agrees with all shorter ones. */
export class Estimator {
  /** The weight of the bins before each, and last that of all. Windows are measured in it. */
  private readonly weightsBefore = [0];
  /** The last window of each size, since neighbouring moments share their longer ones. */
  private readonly fitted = new Map<number, { from: number; envelope: Envelope }>();

  constructor(
    private readonly bins: readonly Bin[],
    private readonly link: Link,
  ) {
    weigh(bins, link);
    let weight = 0;
    for (const bin of bins) this.weightsBefore.push((weight += bin.weight));
  }

  at(deviceSeconds: number): Estimate {
    const { weightsBefore, bins } = this;
    const middle =
      weightsBefore[bins.findLastIndex((bin) => bin.deviceSeconds <= deviceSeconds) + 1]!;
    const agreed: Envelope[] = [];
    const distance = (a: Envelope, b: Envelope): number =>
      Math.abs(offsetAt(a, deviceSeconds) - offsetAt(b, deviceSeconds));
    let isBent = false;
    for (let size = WINDOWS.minBins; !isBent; size *= 2) {
      const envelope = this.window(middle, size);
      isBent = agreed.some((shorter) =>
        // A line under an arch meets it at both ends, so the shorter window's centre is tried too.
        [deviceSeconds, shorter.deviceSeconds].some((at) => showsBend(shorter, envelope, at)),
      );
      if (!isBent) agreed.push(envelope);
      if (size >= weightsBefore.at(-1)!) break;
    }
    // The last window to agree may be bent by nearly as much as the test can see.
    const longer = isBent && agreed.length > 1 ? agreed.pop() : undefined;
    const best = agreed.at(-1)!;
    const other = longer ?? agreed.at(-2) ?? best;
    const bendSeconds = distance(best, other) / stretchAt(best, deviceSeconds) ** 2;
    return { ...best, bendSeconds };
  }

  private window(middle: number, size: number): Envelope {
    const { weightsBefore, bins } = this;
    const stride = size / 16;
    const centred = stride * Math.round((middle - size / 2) / stride);
    const from = Math.max(0, Math.min(centred, weightsBefore.at(-1)! - size));
    const known = this.fitted.get(size);
    if (known?.from === from) return known.envelope;
    const first = weightsBefore.findLastIndex((weight) => weight <= from);
    const end = weightsBefore.findIndex((weight) => weight > from + size + 1e-6);
    const fit = weightsBefore.at(-1)! < WINDOWS.minHeldBins ? fitWithCongested : fitEnvelope;
    const envelope = fit(bins.slice(first, end < 0 ? undefined : end), this.link);
    this.fitted.set(size, { from, envelope });
    return envelope;
  }
}
