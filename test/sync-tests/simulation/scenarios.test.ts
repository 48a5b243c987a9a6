import { expect, test } from "vitest";
import { SCENARIOS, isRight, judged, simulate } from "./scenarios.js";

// The benchmark `sync-verdicts` judges 60 of each kind.
const SEEDS = [1, 2];

test.each(SCENARIOS.filter(({ right }) => right !== "no wave"))(
  "$right: $name",
  async (scenario) => {
    for (const seed of SEEDS) {
      const pair = await judged(simulate(scenario, seed));
      expect(isRight(scenario, pair), `seed ${seed}: ${JSON.stringify(pair?.faults)}`).toBe(true);
    }
  },
);

// A pulse at the wave's own rate can look like a wave with drift and jitter, as the docs say.
test.each(SCENARIOS.filter(({ right }) => right === "no wave"))(
  "$name never passes, and seldom gets a lag",
  async (scenario) => {
    const pairs = await Promise.all(
      [1, 2, 3, 4, 5, 6].map((seed) => judged(simulate(scenario, seed))),
    );
    expect(pairs.map((pair) => pair?.verdict)).toEqual(new Array(6).fill("fail"));
    expect(pairs.filter((pair) => !isRight(scenario, pair)).length).toBeLessThanOrEqual(1);
  },
);
