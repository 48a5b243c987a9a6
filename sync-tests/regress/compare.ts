// Which differences from a baseline are regressions. Each is worded as a sentence.
import { quantity } from "../report/figures.js";
import type { Figures, PairFigures, StreamFigures } from "./baseline.js";
import type { FixturePlan } from "./fixture.js";

const SHARE_OF_TOLERANCE = 0.25;
const LEAST_MARGIN_MS = 0.5;
/** For the large figures of a case that must fail. */
const SHARE_OF_FIGURE = 0.02;
const SHARE_OF_COUNT = 0.01;
/** Compensation may add or remove one more sample at either end. */
const SAMPLE_MARGIN = 2;
const LEAST_STAMP_MARGIN_MS = 5;
/** A device 1 % off drifts this far in the 10 s that the nominal grid may wait. */
const MOST_RENUMBERING_SECONDS = 0.1;
const SHARE_OF_LEVEL = 0.01;

function figureChanges(before: PairFigures, now: PairFigures): string[] {
  const marginMs = Math.max(SHARE_OF_TOLERANCE * before.toleranceMs, LEAST_MARGIN_MS);
  const rules = [
    { key: "offsetMs", name: "offset", unit: "ms", margin: marginMs, isSigned: true },
    // As much drift as moves the lag by the margin over the whole run.
    {
      key: "driftPpm",
      name: "drift",
      unit: "ppm",
      margin: (1000 * marginMs) / before.spanSeconds,
      isSigned: true,
    },
    { key: "jitterMs", name: "jitter", unit: "ms", margin: marginMs / 2, isSigned: false },
    { key: "maxErrorMs", name: "largest error", unit: "ms", margin: marginMs, isSigned: false },
  ] as const;
  return rules.flatMap(({ key, name, unit, margin, isSigned }) => {
    const [was, is] = [before[key], now[key]];
    if (was === null) return [];
    const allowed = Math.max(margin, SHARE_OF_FIGURE * Math.abs(was));
    const change = (is ?? Infinity) - was;
    const isBetter =
      before.verdict === "pass" && key === "driftPpm" && Math.abs(is ?? Infinity) < Math.abs(was);
    if (isBetter || (isSigned ? Math.abs(change) : change) <= allowed) return [];
    const [from, to] = [was, is].map((value) => quantity(value, unit, isSigned));
    return [`the ${name} went from ${from} to ${to}; the margin is ${quantity(allowed, unit)}`];
  });
}

function pairChanges(before: PairFigures, now: PairFigures): string[] {
  const changes = figureChanges(before, now);
  if (before.matched - now.matched > Math.max(SHARE_OF_COUNT * before.matched, 1)) {
    changes.unshift(`${now.matched} events are matched, compared with ${before.matched} before`);
  }
  const [mainFault] = before.faults;
  if (now.verdict !== before.verdict) {
    changes.unshift(
      now.verdict === "pass"
        ? "it passes, but is expected to fail"
        : `it fails because of ${now.faults.join(", ")}`,
    );
  } else if (mainFault && !now.faults.includes(mainFault)) {
    changes.unshift(
      `it fails because of ${now.faults.join(", ")}, and no longer because of ${mainFault}`,
    );
  }
  return changes;
}

/**
 * A stream on the nominal grid gets more or fewer edits if the grid begins at another moment. Its
 * samples are then numbered differently, and timed as before. Gives by how many, or 0.
 */
function renumbering(before: StreamFigures, now: StreamFigures): number {
  const slots = (stream: StreamFigures): number[] =>
    Object.entries(stream.stampsSeconds).map(
      ([index, seconds]) => seconds * stream.nominalRateHz - Number(index),
    );
  const [was, is] = [slots(before), slots(now)];
  const isOnGrid = ([first = NaN, second = NaN]: number[]): boolean =>
    Math.abs(second - first) < 0.01;
  const fewer = before.samples - now.samples;
  const isShifted = Math.abs(is[0]! - was[0]! - fewer) <= SAMPLE_MARGIN;
  const isSlight = Math.abs(fewer) <= MOST_RENUMBERING_SECONDS * before.nominalRateHz;
  return isOnGrid(was) && isOnGrid(is) && isShifted && isSlight && Math.abs(fewer) > 1
    ? is[0]! - was[0]!
    : 0;
}

function streamChanges(before: StreamFigures, now: StreamFigures): string[] {
  const changes: string[] = [];
  const isRegular = before.nominalRateHz > 0;
  const shift = renumbering(before, now);
  if (Math.abs(now.samples + shift - before.samples) > (isRegular ? SAMPLE_MARGIN : 0)) {
    changes.push(`it has ${now.samples} samples, compared with ${before.samples} before`);
  }
  const periodMs = isRegular ? 1000 / before.nominalRateHz : 0;
  const marginMs = Math.max(1.5 * periodMs, LEAST_STAMP_MARGIN_MS);
  const movedMs = Object.entries(before.stampsSeconds)
    .map(
      ([index, seconds]) =>
        1000 * ((now.stampsSeconds[index] ?? NaN) - seconds) - shift * periodMs || 0,
    )
    .reduce((most, one) => (Math.abs(one) > Math.abs(most) ? one : most), 0);
  if (Math.abs(movedMs) > marginMs) {
    changes.push(
      `its time stamps moved by up to ${quantity(movedMs, "ms", true)}; the margin is ${quantity(marginMs, "ms")}`,
    );
  }
  const changed = Object.entries(before.levels)
    .filter(([label, level]) => !(Math.abs(now.levels[label]! - level) <= SHARE_OF_LEVEL * level))
    .map(([label]) => label);
  if (changed.length > 0) changes.push(`the values of ${changed.join(", ")} changed or are gone`);
  return changes;
}

/** Items of one name are compared in their order. New ones are no regression. */
function compareEach<Item>(
  [before, now]: readonly [Item[], Item[]],
  nameOf: (item: Item) => string,
  changesOf: (before: Item, now: Item) => string[],
): string[] {
  const unused = [...now];
  return before.flatMap((item) => {
    const at = unused.findIndex((other) => nameOf(other) === nameOf(item));
    const changes = at < 0 ? ["it is gone"] : changesOf(item, unused.splice(at, 1)[0]!);
    return changes.map((change) => `${nameOf(item)}: ${change}.`);
  });
}

export function regressionsFrom(baseline: Figures, now: Figures): string[] {
  return [
    ...compareEach(
      [baseline.pairs, now.pairs],
      ({ reference, target }) => `${target} against ${reference}`,
      pairChanges,
    ),
    ...compareEach(
      [baseline.streams, now.streams],
      ({ name }) => `Stream "${name}"`,
      streamChanges,
    ),
  ];
}

/** Where the figures go against what the fixture was made to show. */
export function unmetExpectation({ expect }: FixturePlan, { pairs }: Figures): string[] {
  const faults = [...new Set(pairs.flatMap((pair) => pair.faults))];
  if (expect === undefined || (expect === "pass" ? faults.length === 0 : faults.includes(expect))) {
    return [];
  }
  const wanted = expect === "pass" ? "pass" : `fail because of ${expect}`;
  const found = faults.length > 0 ? `fails because of ${faults.join(", ")}` : "passes";
  return [`The fixture must ${wanted}, but it ${found}.`];
}
