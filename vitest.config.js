import { defineConfig } from "vitest/config";

// Deadlines only catch hangs: tests wait for conditions, and a busy machine may be slow.
const shared = {
  setupFiles: ["test/support/setup.ts"],
  testTimeout: 120_000,
  hookTimeout: 120_000,
};
const NEEDS_MORE_THAN_NODE = ["test/interop/**", "test/browser/**"];

export default defineConfig({
  test: {
    maxWorkers: 3,
    projects: [
      {
        test: {
          ...shared,
          name: "unit",
          include: ["test/**/*.test.ts"],
          exclude: NEEDS_MORE_THAN_NODE,
        },
      },
      { test: { ...shared, name: "interop", include: ["test/interop/**/*.test.ts"] } },
      { test: { ...shared, name: "browser", include: ["test/browser/**/*.test.ts"] } },
    ],
  },
});
