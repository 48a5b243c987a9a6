import { expect, test } from "vitest";
import { SCENARIOS, isRight, judged, simulate } from "./scenarios.js";

// The benchmark `sync-verdicts` judges 60 of each kind.
const SEEDS = { pass: [1, 2], fail: [1, 2], "no wave": [1, 2, 3, 4, 5, 6] };

test.each(SCENARIOS)("$right: $name", async (scenario) => {
  for (const seed of SEEDS[scenario.right]) {
    const pair = await judged(simulate(scenario, seed));
    expect(isRight(scenario, pair), `seed ${seed}: ${JSON.stringify(pair?.faults)}`).toBe(true);
  }
});
