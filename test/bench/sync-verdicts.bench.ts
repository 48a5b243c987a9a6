// How often the verdict is wrong, on simulated recordings of each kind.
// DRIFTLOCK_RUNS sets how many of each kind are judged, and DRIFTLOCK_SEED the first seed.
import { RECORDINGS, plantErrors } from "../sync-tests/simulation/detectable.js";
import { SCENARIOS, isRight, judged, simulate } from "../sync-tests/simulation/scenarios.js";
import { verdict } from "./lsl/programs.js";

const RUNS = Number(process.env.DRIFTLOCK_RUNS ?? 60);
const FIRST_SEED = Number(process.env.DRIFTLOCK_SEED ?? 20_000);
const MOST_FALSE_FAILURES = 0.01;

const totals = {
  runs: { pass: 0, fail: 0, "no wave": 0 },
  falseFailures: 0,
  falsePasses: 0,
  withLag: 0,
};
for (const scenario of SCENARIOS) {
  const wrongSeeds: number[] = [];
  for (let seed = FIRST_SEED; seed < FIRST_SEED + RUNS; seed++) {
    const pair = await judged(simulate(scenario, seed));
    totals.runs[scenario.right]++;
    if (isRight(scenario, pair)) continue;
    wrongSeeds.push(seed);
    if (pair?.verdict === "pass") totals.falsePasses++;
    else if (scenario.right === "pass") totals.falseFailures++;
    else totals.withLag++;
  }
  const seeds = wrongSeeds.length > 0 ? ` (seeds ${wrongSeeds.join(", ")})` : "";
  console.log(
    `${scenario.right.padEnd(8)}${scenario.name.padEnd(42)}${wrongSeeds.length} of ${RUNS} wrong${seeds}`,
  );
}
const { runs, falseFailures, falsePasses, withLag } = totals;
console.log(
  `\nFalse passes: ${falsePasses} of ${runs.fail + runs["no wave"]}. Goal none: ${verdict(falsePasses === 0)}`,
);
console.log(
  `False failures: ${falseFailures} of ${runs.pass}. ` +
    `Goal at most 1 %: ${verdict(falseFailures <= MOST_FALSE_FAILURES * runs.pass)}`,
);
console.log(
  `Channels with no wave that failed, but were given a lag: ${withLag} of ${runs["no wave"]}.`,
);

console.log("\nErrors just above the stated smallest detectable one that passed. Goal none:");
for (const name of Object.keys(RECORDINGS)) {
  let planted = 0;
  const missed: string[] = [];
  for (let seed = FIRST_SEED; seed < FIRST_SEED + RUNS; seed++) {
    const result = await plantErrors(name, seed);
    planted += result.planted;
    missed.push(...result.missed);
  }
  console.log(
    `${name.padEnd(50)}${missed.length} of ${planted}: ${verdict(missed.length === 0)} ${missed.join(", ")}`,
  );
}
