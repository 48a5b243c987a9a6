import { defineConfig } from "vitest/config";

// Deadlines only catch hangs: tests wait for conditions, and a busy machine may be slow.
const shared = {
  setupFiles: ["test/support/setup.ts"],
  testTimeout: 120_000,
  hookTimeout: 120_000,
};
// `npm test` is all but these folders, which need more than Node, or minutes.
const OWN_SUITES = ["end-to-end", "real-time", "released", "interop", "browser", "windows"];
const EXTRAS = {
  // These judge alignment to the sample on the real clock, so no other test may keep the host busy.
  "real-time": { fileParallelism: false },
  // Wine takes seconds of CPU to start a process, which would stall the demo beside it.
  windows: {
    globalSetup: "test/windows/global-setup.js",
    fileParallelism: false,
    testTimeout: 240_000,
  },
};

export default defineConfig({
  test: {
    maxWorkers: 3,
    coverage: {
      include: ["{analysis,app,bridges,core,kits,recorder,sync-tests}/**/*.ts"],
      reportsDirectory: ".cache/coverage",
      reporter: ["text-summary", "html"],
    },
    projects: [
      {
        test: {
          ...shared,
          name: "unit",
          include: ["test/**/*.test.ts"],
          exclude: OWN_SUITES.map((name) => `test/${name}/**`),
        },
      },
      ...OWN_SUITES.map((name) => ({
        test: { ...shared, name, include: [`test/${name}/**/*.test.ts`], ...EXTRAS[name] },
      })),
    ],
  },
});
