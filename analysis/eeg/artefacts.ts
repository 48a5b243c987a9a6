import { median } from "../../core/statistics.js";
import { mirrored } from "../steps/centred.js";
import { lengthOf, type Channels } from "../steps/step.js";
import { amuse } from "./amuse.js";
import { addCombined, dot } from "./rows.js";
import { signalOfBands, waveletBands } from "./wavelet.js";

/** The part of one of a window's components that is artefact, if any is. */
export type ArtefactRule = (
  source: Float64Array,
  index: number,
  componentCount: number,
) => Float64Array | undefined;

/** The first components are the slowest, such as blinks and drift, and the last are the most like noise. */
export function fixedRule(first: number, last: number): ArtefactRule {
  return (source, index, count) => (index < first || index >= count - last ? source : undefined);
}

/** About the length of a blink. */
const BURST_SECONDS = 0.25;

/** A whole component goes if its loudest quarter second has `ratio` times the energy of its median one. */
export function energyRule(ratio: number, rateHz: number): ArtefactRule {
  const half = Math.max(Math.round((BURST_SECONDS * rateHz) / 2), 1);
  return (source) => {
    const level = median(source);
    const centred = source.map((value) => value - level);
    const energies: number[] = [];
    for (let start = 0; start + 2 * half <= centred.length; start += half) {
      const part = centred.subarray(start, start + 2 * half);
      energies.push(dot(part, part));
    }
    // Taking only what departs from the median leaves the level between bursts where it was.
    return Math.max(...energies) > ratio * median(energies) ? centred : undefined;
  };
}

/** The approximation ends near here. A lower end would leave too few independent coefficients to judge by. */
const SLOWEST_BAND_HZ = 4;
/** The median absolute deviation of normal noise, in standard deviations. */
const NORMAL_MAD = 0.6745;
/** Enough coefficients for a band's spread. Sorting them all would take longer than the transform. */
const SPREAD_SAMPLES = 255;

export function waveletLevels(rateHz: number): number {
  return Math.max(Math.round(Math.log2(rateHz / 2 / SLOWEST_BAND_HZ)), 1);
}

/** The median of an odd count, by Hoare's selection, which reorders the values. It is quicker than a sort. */
function selectMiddle(values: Float64Array): number {
  const middle = values.length >> 1;
  for (let low = 0, high = values.length - 1; low < high;) {
    const pivot = values[middle]!;
    let [left, right] = [low, high];
    while (left <= right) {
      while (values[left]! < pivot) left++;
      while (values[right]! > pivot) right--;
      if (left > right) break;
      const swapped = values[left]!;
      values[left++] = values[right]!;
      values[right--] = swapped;
    }
    if (right < middle) low = left;
    if (left > middle) high = right;
  }
  return values[middle]!;
}

/** Leaves only how far the outlying coefficients lie from the band's median. Undefined if there are none. */
function keepOutliers(
  band: Float64Array,
  margin: number,
  deviations: number,
): Float64Array | undefined {
  const inner = band.length - 2 * margin;
  // Odd, so that the middle one is the same whichever sign a component has.
  const some = new Float64Array(Math.min(inner - 1 + (inner % 2), SPREAD_SAMPLES));
  for (let index = 0; index < some.length; index++) {
    some[index] = band[margin + Math.floor((index * inner) / some.length)]!;
  }
  const level = selectMiddle(some);
  for (let index = 0; index < some.length; index++) some[index] = Math.abs(some[index]! - level);
  const limit = (deviations * selectMiddle(some)) / NORMAL_MAD;
  let found = false;
  for (let index = 0; index < band.length; index++) {
    const departure = band[index]! - level;
    const isOutlier = Math.abs(departure) > limit;
    band[index] = isOutlier ? departure : 0;
    found ||= isOutlier;
  }
  return found ? band : undefined;
}

/** wICA: of each component, the wavelet coefficients beyond so many robust standard deviations of their band. */
export function waveletRule(deviations: number, rateHz: number): ArtefactRule {
  const levels = waveletLevels(rateHz);
  // The transform wraps round, so the window's ends are kept apart by mirrored signal.
  const margin = 4 * 2 ** levels;
  // Fresh memory for every component would keep the garbage collector busy.
  let store = new Float64Array(0);
  const reuse = (size: number) =>
    store.length === size ? store.fill(0) : (store = new Float64Array(size));
  return (source) => {
    const bands = waveletBands(mirrored(source, -margin, source.length + margin), levels, reuse);
    const found = bands.map((band) => keepOutliers(band, margin, deviations));
    return found.some(Boolean) ? signalOfBands(found).subarray(margin, -margin) : undefined;
  };
}

/** With fewer samples, components would be fitted to chance. */
export function leastWindowSamples(channelCount: number, rateHz: number): number {
  return Math.max(2 * channelCount, Math.ceil(rateHz));
}

/** A copy of a window, less what the rule finds in its components. One too short, or of NaN, is left as it is. */
export function removeArtefacts(window: Channels, rateHz: number, rule: ArtefactRule): Channels {
  const copy = window.map((signal) => signal.slice());
  const isShort = lengthOf(window) < leastWindowSamples(window.length, rateHz);
  if (isShort || Number.isNaN(window[0]![0])) return copy;
  const { sources, patterns } = amuse(window);
  const found = sources.flatMap((source, index) => {
    const artefact = rule(source, index, sources.length);
    return artefact ? [{ artefact, pattern: patterns[index]! }] : [];
  });
  const artefacts = found.map(({ artefact }) => artefact);
  const weights = copy.map((_, channel) => found.map(({ pattern }) => -pattern[channel]!));
  return addCombined(copy, weights, artefacts);
}
