import { expect, test } from "vitest";
import { SCENARIOS, isRight, judged, simulate } from "./scenarios.js";

// The benchmark `sync-verdicts` judges 60 of each kind.
const SEEDS = [1, 2];

test.each(SCENARIOS)("$right: $name", async (scenario) => {
  for (const seed of SEEDS) {
    const pair = await judged(simulate(scenario, seed));
    expect(isRight(scenario, pair), `seed ${seed}: ${JSON.stringify(pair?.faults)}`).toBe(true);
  }
});
