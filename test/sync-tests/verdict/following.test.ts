import { describe, expect, test } from "vitest";
import {
  followsReference,
  type Partners,
  type Rhythm,
} from "../../../sync-tests/verdict/following.js";

/** One event a second. */
function follows(lagOf: (event: number) => number, more: Partial<Partners> = {}, length = 61) {
  const atSeconds = Array.from({ length }, (_, at) => at);
  const lagsMs = atSeconds.map(lagOf);
  return followsReference({
    atSeconds,
    lagsMs,
    steadyLagsMs: lagsMs,
    events: length,
    spacingMs: 1000,
    blurMs: 0,
    rhythms: [],
    ...more,
  });
}

/** From one event to the next, it changes the lag by `ms`, up and down by turns. */
const jitter = (ms: number) => (event: number) => ms * (event % 2);
/** The same changes, but several in a row go the same way. */
const wander = (ms: number) => (event: number) => ms * Math.abs((event % 12) - 6);

test.each([1, -1])(
  "a steady drift follows up to 10 %%, and an unsteady one up to 2.5 %% (sign %d)",
  (sign) => {
    const drifting = (share: number, ms: number, blurMs = 5) =>
      follows((event) => sign * share * 1000 * event + jitter(ms)(event), { blurMs });
    expect([drifting(0.099, 2.9), drifting(0.101, 2.9)]).toEqual([true, false]);
    expect(drifting(0.026, 2.9, 2)).toBe(false);
    expect([drifting(0.024, 3.1), drifting(0.026, 3.1)]).toEqual([true, false]);
  },
);

test("jitter follows up to 42 ms or a tenth of the spacing, and far less where many events have no partner", () => {
  const close = { spacingMs: 400 };
  expect([follows(jitter(39), close), follows(jitter(41), close)]).toEqual([true, false]);
  expect([follows(jitter(41)), follows(jitter(43))]).toEqual([true, false]);
  expect([follows(jitter(31), { events: 81 }), follows(jitter(31), { events: 82 })]).toEqual([
    true,
    false,
  ]);
  expect(follows(jitter(29), { events: 82 })).toBe(true);
});

test("a rhythm of its own does not follow, unless sampling blurs as much", () => {
  expect([follows(wander(2.9)), follows(wander(3.1))]).toEqual([true, false]);
  expect([follows(wander(10), { blurMs: 10.1 }), follows(wander(10), { blurMs: 9.9 })]).toEqual([
    true,
    false,
  ]);
});

test("a slow wander shows only in a long run", () => {
  const slow = (event: number) => jitter(10)(event) + 40 * Math.sin(event / 30);
  expect([follows(slow, {}, 201), follows(slow, {}, 41)]).toEqual([false, true]);
  expect([follows(wander(10), {}, 13), follows(wander(10), {}, 25)]).toEqual([true, false]);
});

test("a wander that is left of uneven stamps follows", () => {
  const steadyLagsMs = Array.from({ length: 61 }, (_, at) => wander(10)(at));
  expect([follows(jitter(21), { steadyLagsMs }), follows(jitter(19), { steadyLagsMs })]).toEqual([
    true,
    false,
  ]);
});

test("jitter in a patch, or beside a step, follows", () => {
  const uneven = (event: number) => Math.sin(event * event);
  expect(follows((event) => uneven(event) * (event % 50 < 15 ? 60 : 6), {}, 200)).toBe(true);
  expect(follows((event) => 20 * uneven(event) + (event > 45 ? 300 : 0), {}, 90)).toBe(true);
});

test.each([1, -1])("uneven events follow only within 1 %% of the rate (sign %d)", (sign) => {
  const drifting = (ms: number) => follows((event) => sign * ms * event + jitter(20)(event));
  expect([drifting(9.9), drifting(10.1)]).toEqual([true, false]);
});

describe("a signal whose own intervals are uneven", () => {
  const uneven = (event: number) => 20 * Math.sin(event * event);
  const rhythms = (more: Partial<Rhythm> = {}) => ({
    rhythms: [{ unevenMs: 15, blurMs: 1, riseMs: 5, ...more }],
  });

  test("is a pulse if its edges are slow, and a screen if they are sharp", () => {
    expect(follows(uneven, rhythms({ riseMs: 24 }))).toBe(true);
    expect(follows(uneven, rhythms({ riseMs: 26 }))).toBe(false);
    expect(follows(uneven, { ...rhythms({ riseMs: 26 }), blurMs: 30 })).toBe(false);
  });

  test("follows where noise, a shared pattern or one frame explains that", () => {
    expect(follows(uneven, rhythms({ riseMs: 100, blurMs: 15 }))).toBe(true);
    expect(follows(uneven, rhythms({ riseMs: 100, unevenMs: 60 }))).toBe(true);
    expect(follows(jitter(9), rhythms({ riseMs: 100, unevenMs: 9 }))).toBe(true);
  });

  test("must hold its lag in a short run, which an even signal need not", () => {
    const drifting = (event: number) => uneven(event) + 6 * event;
    expect(follows(drifting, rhythms(), 30)).toBe(false);
    expect(follows(drifting, rhythms({ unevenMs: 0 }), 30)).toBe(true);
    expect(follows(drifting, rhythms(), 200)).toBe(true);
  });
});
