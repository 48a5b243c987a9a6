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

const judgedAt = (name: string, seed: number) =>
  judged(
    simulate(
      SCENARIOS.find((scenario) => scenario.name === name)!,
      seed,
    ),
  );

test("gaze that falls behind by the time between blinks fails as a step", async () => {
  const pair = await judgedAt("gaze 0.4 to 3 s late for the last 20 s", 80040);
  expect(pair).toMatchObject({ verdict: "fail", faults: [{ kind: "step" }] });
  expect(pair?.maxErrorMs).toBeGreaterThan(2900);
});

test("a resting GSR is not called inverted for having many edges of the other direction", async () => {
  const pair = await judgedAt("a resting GSR", 80006);
  expect(pair).toMatchObject({ offsetMs: null, faults: [{ subkind: "no wave" }] });
});
