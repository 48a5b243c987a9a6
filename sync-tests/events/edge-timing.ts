// Times a transition between samples: where it crosses halfway between the levels before and after it.
import { mean, median, quantile } from "../../core/statistics.js";
import { againstMeanEdge, type TimedEdges } from "./mean-edge.js";
import { firstAtOrAbove, thinOut, type WindowMeans } from "./trace.js";

const LEVEL_SECONDS = 0.1;
const DROOP_SECONDS = 0.4;
const SLOW_RISE_SECONDS = 0.02;
const SETTLING_SECONDS = 0.6;
const LEAST_LEVEL_SAMPLES = 6;
const LEAST_LASTING_SHARE = 0.3;
const PROBE_EDGES = 200;

/** A transition, and how many samples lie between it and the transitions on either side. */
interface Neighbourhood {
  index: number;
  samplesBefore: number;
  samplesAfter: number;
}

export interface EdgeSearch {
  values: Float64Array;
  meanOf: WindowMeans;
  rateHz: number;
  sign: 1 | -1;
  /** How far a transition's index may be off. */
  width: number;
  /** The transitions in both directions, sorted. */
  allIndices: readonly number[];
}

function neighbourhoodOf({ allIndices, values }: EdgeSearch, index: number): Neighbourhood {
  const before = allIndices[firstAtOrAbove(allIndices, index) - 1] ?? 0;
  const after = allIndices[firstAtOrAbove(allIndices, index + 1)] ?? values.length - 1;
  return { index, samplesBefore: index - before, samplesAfter: after - index };
}

/** The samples around an edge, made to rise, and with the leak of AC coupling put back. */
function surroundings(
  { values, sign }: EdgeSearch,
  index: number,
  [before, after]: readonly [number, number],
  leakPerSample: number,
): Float64Array {
  const part = values.slice(index - before, index + after + 1);
  const start = part[0]!;
  let leaked = 0;
  for (let at = 0; at < part.length; at++) {
    const value = sign * (part[at]! - start);
    part[at] = value + leakPerSample * (leaked + value / 2);
    leaked += value;
  }
  return part;
}

/** How many samples on each side of a transition belong to its rise, from the mean of many transitions. */
function riseSamples(
  search: EdgeSearch,
  edges: readonly Neighbourhood[],
  seconds = LEVEL_SECONDS,
): number {
  const most = Math.max(Math.round(seconds * search.rateHz), LEAST_LEVEL_SAMPLES);
  const distance = median(edges.map((edge) => Math.min(edge.samplesBefore, edge.samplesAfter)));
  const reach = Math.max(1, Math.min(most, Math.floor(distance * 0.75)));
  const profile = new Float64Array(2 * reach + 1);
  for (const { index } of edges) {
    if (index < reach || index + reach >= search.values.length) continue;
    surroundings(search, index, [reach, reach], 0).forEach((value, at) => (profile[at]! += value));
  }
  let [steepest, lowest, height, top] = [0, profile[0]!, 0, 0];
  for (let at = 1; at < profile.length; at++) {
    steepest = Math.max(steepest, profile[at]! - profile[at - 1]!);
    lowest = Math.min(lowest, profile[at]!);
    if (profile[at]! - lowest > height) [height, top] = [profile[at]! - lowest, profile[at]!];
  }
  // In noise the steepest single sample is chance, so the time to cover half the height counts too.
  const coversHalf = (span: number) =>
    profile.some((value, at) => profile[at + span]! - value >= height / 2);
  let halfSpan = 1;
  while (halfSpan < reach && !coversHalf(halfSpan)) halfSpan += 1 + (halfSpan >> 3);
  const rise = Math.ceil(Math.max(height / steepest, (halfSpan - 1) / Math.LN2)) || 1;
  if (rise < Math.max(SLOW_RISE_SECONDS * search.rateHz, LEAST_LEVEL_SAMPLES)) return rise;
  // A photoresistor creeps to its level long after the steep part.
  if (seconds < SETTLING_SECONDS) return riseSamples(search, edges, SETTLING_SECONDS);
  const settled = profile.subarray(reach).findIndex((value) => value > top - 0.05 * height);
  return Math.min(Math.max(settled, rise), 3 * rise);
}

/** The share of its level that an AC-coupled signal loses in each sample; 0 for any other. */
function measureLeak(search: EdgeSearch, edges: readonly Neighbourhood[], rise: number): number {
  const leaks = edges.flatMap(({ index, samplesBefore, samplesAfter }) => {
    const distance = Math.min(samplesBefore, samplesAfter) - 2 * rise;
    const half = Math.floor(Math.min(distance, DROOP_SECONDS * search.rateHz) / 2);
    if (half < Math.max(2, rise)) return [];
    const reach = rise + 2 * half;
    const bendAt = (leakPerSample: number): number => {
      const part = surroundings(search, index, [reach, reach], leakPerSample);
      const level = (from: number) => mean(part.subarray(from, from + half));
      return level(part.length - half) - level(part.length - 2 * half) - level(half) + level(0);
    };
    // The right leak makes the slopes on both sides equal, and their difference is linear in it.
    const [plain, restored] = [bendAt(0), bendAt(1)];
    return restored > plain ? [plain / (plain - restored)] : [];
  });
  return leaks.length > edges.length / 2 ? Math.min(Math.max(median(leaks), 0), 1) : 0;
}

/** Where a cubic through four samples crosses 0 between the middle two, from 0 to 1. */
function crossingFraction(a: number, b: number, c: number, d: number): number {
  let [low, high] = [0, 1];
  for (let round = 0; round < 24; round++) {
    const x = (low + high) / 2;
    const bend = ((2 - x) * (a - 2 * b + c) + (1 + x) * (b - 2 * c + d)) / 6;
    if (b + x * (c - b) - x * (1 - x) * bend < 0) low = x;
    else high = x;
  }
  return (low + high) / 2;
}

/** Of several crossings, the one that best parts low samples from high ones. */
function crossing(part: Float64Array, level: number, from: number, to: number): number {
  let [sum, least, last] = [0, Infinity, -1];
  for (let at = from; at < to; at++) {
    sum += part[at]! - level;
    if (sum < least && part[at]! < level && part[at + 1]! >= level) [least, last] = [sum, at];
  }
  if (last < 0) return NaN;
  const [b, c] = [part[last]! - level, part[last + 1]! - level];
  const [a, d] = [part[last - 1] ?? part[last]!, part[last + 2] ?? part[last + 1]!];
  return last + crossingFraction(a - level, b, c, d - level);
}

/** The samples around a transition, of which `before` precede it, and the levels on both sides. */
function levelsAt(search: EdgeSearch, edge: Neighbourhood, rise: number, leakPerSample: number) {
  const most = rise + Math.max(LEVEL_SECONDS * search.rateHz, LEAST_LEVEL_SAMPLES, search.width);
  const reachInto = (distance: number) =>
    Math.floor(Math.min(most, Math.max(distance - rise, Math.ceil(distance * 0.75))));
  let [before, after] = [reachInto(edge.samplesBefore), reachInto(edge.samplesAfter)];
  // What slope remains is the same on both sides, and cancels between equal windows.
  if (leakPerSample > 0) before = after = Math.min(before, after);
  if (before < 1 || after < 1) return undefined;
  const part = surroundings(search, edge.index, [before, after], leakPerSample);
  // A flash too short to settle has only its peak for a level.
  const low =
    before > rise + 1 ? mean(part.subarray(0, before - rise)) : Math.min(...part.slice(0, before));
  const high =
    after > rise + 1 ? mean(part.subarray(rise - after)) : Math.max(...part.slice(before));
  return { part, before, low, high };
}

/** Whether the level is gone soon after each edge, in a way that no leak explains. */
function leavesOnlySpikes(
  search: EdgeSearch,
  edges: readonly Neighbourhood[],
  rise: number,
  leakPerSample: number,
): boolean {
  const shares = edges.flatMap((edge) => {
    const levels = levelsAt(search, edge, rise, leakPerSample);
    if (!levels) return [];
    const { part, before, low } = levels;
    // The top, not the mean: a screen that flickers is lit for only a part of the time.
    const topOf = (from: number, to?: number) => Math.max(...part.subarray(from, to)) - low;
    return [topOf(Math.floor((before + part.length) / 2)) / topOf(before, before + rise + 1)];
  });
  return median(shares.filter(Number.isFinite)) < LEAST_LASTING_SHARE;
}

function timeCrossing(
  search: EdgeSearch,
  edge: Neighbourhood,
  rise: number,
  leakPerSample: number,
): number {
  const levels = levelsAt(search, edge, rise, leakPerSample);
  if (!levels) return NaN;
  const { part, before, low, high } = levels;
  const slack = rise + 2 * search.width;
  const [from, to] = [Math.max(before - slack, 0), Math.min(before + slack, part.length - 1)];
  return edge.index - before + crossing(part, (low + high) / 2, from, to);
}

export function timeTransitions(
  search: EdgeSearch,
  roughIndices: readonly number[],
): TimedEdges & { riseSamples: number } {
  const roughEdges = roughIndices.map((index) => neighbourhoodOf(search, index));
  // A first pass centres the transitions, without which their mean would be blurred.
  const edges = roughEdges.map((edge) => {
    const centre = timeCrossing(search, edge, search.width, 0);
    const shift = Number.isNaN(centre) ? 0 : Math.round(centre) - edge.index;
    const [samplesBefore, samplesAfter] = [edge.samplesBefore + shift, edge.samplesAfter - shift];
    return { index: edge.index + shift, samplesBefore, samplesAfter };
  });
  const probes = thinOut(edges, PROBE_EDGES);
  const rise = riseSamples(search, probes);
  const leakPerSample = measureLeak(search, probes, rise);
  const reach = rise + search.width;
  // A spike is timed as a flash too short to settle, against its peak.
  const crossings = leavesOnlySpikes(search, probes, rise, leakPerSample)
    ? roughEdges.map((edge) =>
        timeCrossing(
          search,
          { ...edge, samplesAfter: Math.min(edge.samplesAfter, reach + 1) },
          reach,
          0,
        ),
      )
    : edges.map((edge) => timeCrossing(search, edge, rise, leakPerSample));
  const distances = [
    quantile(
      probes.map(({ samplesBefore }) => samplesBefore),
      0.1,
    ),
    quantile(
      probes.map(({ samplesAfter }) => samplesAfter),
      0.1,
    ),
  ] as const;
  const { meanOf, values } = search;
  const shape = { meanOf, length: values.length, rise, distances };
  return { ...againstMeanEdge(shape, crossings, roughIndices), riseSamples: rise };
}
