// The modes behind a fit that is given, so that each threshold can be met from both sides.
import { describe, expect, test } from "vitest";
import { Grid } from "../../../../core/timing/modes/grid.js";
import { BlockBuilder, type ModeContext } from "../../../../core/timing/modes/mode.js";
import { PerSecond } from "../../../../core/timing/modes/per-second.js";
import { Resampler } from "../../../../core/timing/modes/resample.js";

/** A nominal 128 Hz device. Its channels are a ramp, its sample's number, and a marker. */
function rig(Mode: typeof PerSecond | typeof Resampler, trueRateHz = 128) {
  const fit = {
    periodSeconds: 1 / trueRateHz,
    noiseSeconds: 0,
    uncertaintySeconds: 0,
    isRateFarOff: false,
    /** How far the fit has moved, in nominal samples. */
    shift: 0,
    secondsAt: (position: number) => position / trueRateHz + fit.shift / 128,
  };
  const rows: { slot: number; index: number; values: number[]; edit?: number }[] = [];
  const context = {
    nominalRateHz: 128,
    channels: [{ label: "a" }, { label: "n", type: "Counter" }, { label: "m", type: "Marker" }],
    tracker: fit,
    emit: (seconds: number, index: number, values: Float64Array, edit?: number) =>
      rows.push({ slot: 128 * seconds, index, values: [...values], edit }),
  } as unknown as ModeContext;
  const mode = new Mode(context);
  let [position, index] = [0, 0];
  const feed = (count: number, valuesAt = (at: number) => [at, at, 0]) => {
    for (const end = index + count; index < end; index++, position++) {
      const values = new Float64Array(valuesAt(position));
      mode.take({ position, index, seconds: fit.secondsAt(position), values });
    }
  };
  const lose = (count: number) => (position += count);
  const edited = () => rows.filter((row) => row.edit);
  return { fit, context, mode, rows, feed, lose, edited };
}

describe("the grid", () => {
  /** When it is laid, if the stamps lie this many samples after the fit. */
  function laidAt(state: object, lagSamples = 0) {
    const { context, fit } = rig(PerSecond);
    Object.assign(fit, state);
    const grid = new Grid(context);
    for (let position = 640; position < 2200; position++) {
      grid.stampOffGrid({ position, seconds: (position + lagSamples) / 128 });
      if (grid.isLaid) return position / 128 - 5;
    }
    return undefined;
  }

  test("is laid after 1 s if the fit is sure to a quarter of a sample, and else after 10 s", () => {
    expect([0.24, 0.25].map((noise) => laidAt({ noiseSeconds: noise / 128 }))).toEqual([1, 10]);
  });

  test("waits for stamps that are off the fit either way, and for a plausible rate", () => {
    expect([0.125, 0.25, -0.25].map((lag) => laidAt({}, lag))).toEqual([1, undefined, undefined]);
    expect(laidAt({ isRateFarOff: true })).toBeUndefined();
  });

  test("never goes back, and waits anew once it is lifted", () => {
    const grid = new Grid(rig(PerSecond).context);
    for (const position of [0, 128]) grid.stampOffGrid({ position, seconds: position / 128 });
    grid.leaveGap(-3);
    expect(grid.takeSlot()).toBe(129 / 128);
    grid.lift();
    expect(grid.stampOffGrid({ position: 129, seconds: 129 / 128 })).toBe(129 / 128 + 1e-5);
    expect(grid.isLaid).toBe(false);
  });
});

describe("per-second", () => {
  /** The fit moves by this many samples once the grid is laid. */
  function moved(shift: number, trueRateHz = 128, uncertaintySamples = 0) {
    const made = rig(PerSecond, trueRateHz);
    made.feed(200);
    Object.assign(made.fit, { shift, uncertaintySeconds: uncertaintySamples / 128 });
    made.feed(100);
    return made;
  }

  test("repeats a sample as it was, and merges only the signal where it removes some", () => {
    expect(moved(1).edited()).toEqual([{ slot: 257, index: 256, values: [256, 256, 0], edit: 1 }]);
    const { edited, mode } = moved(-2);
    expect(edited()).toEqual([{ slot: 259, index: 261, values: [259.5, 261, 0], edit: -2 }]);
    expect(mode).toMatchObject({ addedSamples: 0, removedSamples: 2 });
  });

  test.each([
    ["2 samples and 2 ms are edited away", -2.2, 297],
    ["more is a step in time", -2.3, 296.7],
  ])("%s", (_, shift, lastSlot) => {
    expect(moved(shift).rows.at(-1)!.slot).toBeCloseTo(lastSlot, 9);
  });

  test.each([
    [-1.4, 0, true],
    [-1.7, 0, false],
    [-1.7, 0.5, true],
  ])("an error of %f samples against the drift is left to it (± %f)", (shift, bound, isKept) => {
    const { rows, edited } = moved(shift, 127.99, bound);
    expect(edited()).toEqual([]);
    const { slot } = rows.at(-1)!;
    expect(Math.abs(slot - rows.at(-90)!.slot - 89) < 1e-9).toBe(isKept);
  });

  test.each([
    [0.3, 0],
    [0.2, 1],
  ])("an edit is undone only if the fit moves well back (to %f)", (shift, removedSamples) => {
    const { fit, feed, mode } = moved(1);
    fit.shift = shift;
    feed(128);
    expect(mode).toMatchObject({ addedSamples: 1, removedSamples });
  });

  test("an edit waits until a marker has stopped changing", () => {
    const { fit, feed, edited } = rig(PerSecond);
    feed(200);
    fit.shift = 1;
    feed(100, (at) => [at, at, at < 260 ? at : 0]);
    expect(edited().map((row) => row.index)).toEqual([261]);
  });

  test.each([
    [1, 0, 201],
    [5, 0.7, 205],
    [5, 1.2, 206],
    [0, 2, 202],
    [0, 1, 200],
  ])("%i lost samples and a step of %f leave their slots empty", (lost, shift, slot) => {
    const { fit, feed, lose, rows } = rig(PerSecond);
    feed(200);
    lose(lost);
    fit.shift = shift;
    feed(1);
    expect(rows.at(-1)!.slot).toBe(slot);
  });

  test("a rate that proves far off ends the edits", () => {
    const { fit, feed, edited } = rig(PerSecond, 127);
    feed(300);
    const before = edited().length;
    fit.isRateFarOff = true;
    feed(400);
    expect([before > 0, edited().length]).toEqual([true, before]);
  });
});

describe("resample", () => {
  test("holds back 16 samples, and gives each up once, on a flush or as it leaves the grid", () => {
    for (const isFarOff of [false, true]) {
      const { fit, feed, rows, mode } = rig(Resampler);
      feed(200);
      expect(rows).toHaveLength(183);
      fit.isRateFarOff = isFarOff;
      feed(1);
      (mode as Resampler).flush();
      expect(rows.map(({ slot, index, values }) => [slot, index, values[1]])).toEqual(
        Array.from({ length: 201 }, (_, at) => [at, at, at]),
      );
    }
  });

  test("tells which of the device's samples each one shows", () => {
    const { feed, rows } = rig(Resampler, 125);
    feed(300);
    for (const { index, slot, values } of rows.slice(-50)) {
      expect(index).toBeCloseTo((slot * 125) / 128, 6);
      expect(values[0]).toBeCloseTo(index, 2);
      expect(values[1]).toBe(Math.round(index));
    }
  });

  test.each([-4, 2])("makes up a move of %i samples in the fit without a jump", (shift) => {
    const { fit, feed, rows } = rig(Resampler);
    feed(200);
    fit.shift = shift;
    feed(300);
    rows.slice(1).forEach((row, at) => {
      expect(row.slot - rows[at].slot).toBe(1);
      expect(Math.abs(row.index - rows[at].index - 1)).toBeLessThan(0.0501);
    });
    expect(rows.at(-1)!.slot - rows.at(-1)!.index).toBeCloseTo(shift, 2);
  });

  test.each([
    [1, 0],
    [0, 3.25],
  ])("begins anew after %i lost samples or a step of %f", (lost, shift) => {
    const { fit, feed, lose, rows } = rig(Resampler);
    feed(200);
    lose(lost);
    fit.shift = shift;
    feed(30);
    expect(rows[199]).toMatchObject({ slot: 199, index: 199 });
    expect(rows[200]).toMatchObject({
      slot: 200 + lost + Math.round(shift),
      index: 200 - (shift % 1),
    });
  });

  test("one missing value spoils no other", () => {
    const { feed, rows } = rig(Resampler, 125);
    feed(300, (at) => [at === 220 ? NaN : 1, at, 0]);
    expect(rows.filter(({ values }) => Number.isNaN(values[0]))).toHaveLength(1);
  });

  test.each([123, 133])("keeps each one-sample marker once at %i Hz", (trueRateHz) => {
    const { feed, rows } = rig(Resampler, trueRateHz);
    feed(500, (at) => [0, at, at % 5 === 0 ? at : 0]);
    const markers = rows.map(({ values }) => values[2]).filter(Boolean);
    expect(markers.slice(0, 90)).toEqual(Array.from({ length: 90 }, (_, at) => 5 * at + 5));
  });
});

test("a block rounds and limits whole numbers, keeps fractions, and is given once", () => {
  const builder = new BlockBuilder();
  const blockOf = (like: Int16Array | Float32Array | Float64Array) => {
    builder.add(1, Float64Array.of(-40_000, 40_000, 1.75), -2);
    return [...builder.take(like).values];
  };
  expect(blockOf(new Int16Array())).toEqual([-32_768, 32_767, 2, -2]);
  for (const like of [new Float32Array(), new Float64Array()])
    expect(blockOf(like)).toEqual([-40_000, 40_000, 1.75, -2]);
});
