import { describe, expect } from "vitest";
import { retime } from "../../core/retime/retime.js";
import { standardDeviation } from "../../core/statistics.js";
import { stampLive, stampWithHindsight } from "../../core/timing/hindsight.js";
import { readAll } from "../core/formats/recordings.js";
import { clockOf, score } from "../core/timing/scenarios.js";
import { scratchPath } from "../support/scratch.js";
import { referencePath, testWithSamples } from "./peers.js";
import { TRACES, readTrace } from "./traces.js";

testWithSamples.each(Object.entries(TRACES))("the goal is met on the trace %s", (name, device) => {
  const trace = readTrace(referencePath(`traces/${name}.csv.gz`));
  const [live, offline] = [stampLive, stampWithHindsight].map((stamp) =>
    score(stamp(trace, clockOf(device)).stampsSeconds, trace.truth),
  );
  expect(live.p95Ms).toBeLessThan(0.5);
  expect(offline.p95Ms).toBeLessThan(0.25);
});

const UNICORN = referencePath("samples/xdf/unicorn-light-sensor-markers.xdf");
const LIGHT_LEVEL = 216_000;

/** The scatter of the time from each marker to the light sensor's rise. */
async function flashJitterMs(path: string) {
  const [markers, { times, rows }] = (await readAll(path)).streams;
  const light = rows.map(([level]) => Number(level));
  const onsets = markers.times.filter((_, index) => markers.rows[index][0] === 1);
  expect(onsets).toHaveLength(100);
  const lagsMs = onsets.map((onset) => {
    const at = light.findIndex((level, index) => times[index] > onset && level >= LIGHT_LEVEL);
    const share = (light[at] - LIGHT_LEVEL) / (light[at] - light[at - 1]);
    return (times[at] - share * (times[at] - times[at - 1]) - onset) * 1000;
  });
  return standardDeviation(lagsMs);
}

testWithSamples("the Unicorn's flashes jitter by 5 ms as recorded", async () => {
  expect(await flashJitterMs(UNICORN)).toBeCloseTo(5.1, 0);
});

describe.each([false, true])("retime, live: %s", (live) => {
  testWithSamples("brings the Unicorn's flash jitter under 1.5 ms", async () => {
    const output = scratchPath("out.xdf");
    await retime(UNICORN, output, { live });
    expect(await flashJitterMs(output)).toBeLessThan(1.5);
  });

  testWithSamples.each(["rest", "blinks"])(
    "finds 514.1 Hz in the NeuroSky's %s log",
    async (name) => {
      const log = referencePath(`samples/neurosky/arrival-60s-${name}.txt`);
      const [found] = (await retime(log, scratchPath("out.csv"), { live, rateHz: 512 })).streams;
      expect(found).toMatchObject({ trueRate: expect.closeTo(514.1, 1), lostSamples: 0 });
    },
  );

  testWithSamples("does not take pauses of a second between bursts for loss", async () => {
    const input = referencePath("samples/xdf/polar-imu-bursts.xdf");
    const { streams } = await retime(input, scratchPath("out.xdf"), { live });
    expect(streams).toMatchObject(Array(3).fill({ retimed: true, lostSamples: 0 }));
  });
});
