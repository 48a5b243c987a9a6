// Mutation testing of the code that decides a time or a verdict. Each part is judged by its own
// quick tests alone: MUTATE=timing npm run mutation
const PARTS = {
  timing: {
    mutate: ["core/timing/**/*.ts"],
    testFiles: ["test/core/timing/**/*.test.ts"],
  },
  sampling: { mutate: ["core/sampling/**/*.ts"], testFiles: ["test/core/sampling/**/*.test.ts"] },
  verdict: {
    mutate: ["sync-tests/verdict/{rule,measure,following,blink-lags}.ts"],
    testFiles: ["test/sync-tests/verdict/*.test.ts"],
  },
};

const chosen = process.env.MUTATE ? [PARTS[process.env.MUTATE]] : Object.values(PARTS);
if (!chosen[0]) throw new Error(`Set MUTATE to one of: ${Object.keys(PARTS).join(", ")}.`);

export default {
  testRunner: "vitest",
  mutate: chosen.flatMap(({ mutate }) => mutate),
  testFiles: chosen.flatMap(({ testFiles }) => testFiles),
  ignorePatterns: [".venv", ".cache", "dist", "docs", "fixtures", "test/released"],
  tempDirName: ".cache/stryker",
  // The wording of messages is not what these tests are for.
  mutator: { excludedMutations: ["StringLiteral"] },
  // A mutant that times out counts as caught, so a busy machine must not cause that.
  timeoutMS: 15_000,
  reporters: ["progress-append-only", "clear-text", "html"],
  clearTextReporter: { reportTests: false, logTests: false },
  htmlReporter: { fileName: ".cache/mutation.html" },
  thresholds: { high: 85, low: 75 },
};
