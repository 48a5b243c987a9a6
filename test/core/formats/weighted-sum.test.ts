import { expect, test } from "vitest";
import {
  PADDING,
  plainWorkspace,
  vectorWorkspace,
} from "../../../core/formats/export/weighted-sum.js";
import { seededRandom } from "../../../core/random.js";
import { readAll, rampPlan, evenTimes, recordingOf, saved } from "./recordings.js";

test.each([1, 3, 8, 19, 64])("both versions give the same bits for %i channels", (width) => {
  const [count, first] = [32, 40];
  const sums = first + count * width + PADDING;
  const [vector, plain] = [vectorWorkspace, plainWorkspace].map((make) => {
    const { numbers, sum } = make(sums + width + PADDING);
    const random = seededRandom(width);
    numbers.fill(0).set(new Float64Array(sums).map(() => random.normal()));
    const run = () => sum(0, count, first, first + 15 * width, width, sums);
    const whole = [run(), ...numbers.slice(sums, sums + width)];
    numbers[first + width - 1] = Infinity;
    return { whole, flag: run() };
  });
  expect(vector).toEqual(plain);
  expect([plain!.whole[0], plain!.flag]).toEqual([0, 1]);
});

test("streams that share the workspace are each resampled rightly, around a missing value", async () => {
  const wave = (seconds: number, channel: number) => Math.sin(seconds * (20 + channel));
  const plan = (name: string, width: number) =>
    rampPlan(0, 500, {
      name,
      channels: Array.from({ length: width }, (_, at) => `c${at}`),
      times: evenTimes(1500, 499),
      row: (seconds, index) =>
        Array.from({ length: width }, (_, at) =>
          at === 0 ? 4200.1 : at === 1 && index === 700 ? NaN : wave(seconds, at),
        ),
    });
  const widths = [67, 3];
  const recording = recordingOf(...widths.map((width) => plan(`S${width}`, width)));
  const { rows, times } = (
    await readAll((await saved(recording, "a.xdf", { mergeRateHz: 500 })).path)
  ).first;
  const channels = widths.flatMap((width) => [...Array(width).keys()]);
  let [worst, missing] = [0, 0];
  for (let row = 20; row < rows.length - 20; row++) {
    for (const [column, at] of channels.entries()) {
      const value = rows[row]![column] as number;
      if (at === 0) worst += value === 4200.1 ? 0 : 1;
      else if (Number.isNaN(value)) missing++;
      else if (at > 1 || Math.abs(row - 701) > 17)
        worst = Math.max(worst, Math.abs(value - wave(times[row]!, at)));
    }
  }
  expect(worst).toBeLessThan(1e-3);
  expect(missing).toBe(2);
});
