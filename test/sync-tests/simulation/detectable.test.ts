import { expect, test } from "vitest";
import { RECORDINGS, plantErrors } from "./detectable.js";

// The benchmark `sync-verdicts` plants them in 60 of each kind.
test.each(Object.keys(RECORDINGS))("no error above the stated size passes in %s", async (name) => {
  for (let seed = 1; seed <= (name.includes("30 Hz") ? 12 : 2); seed++) {
    const { planted, missed } = await plantErrors(name, seed);
    expect(planted).toBeGreaterThanOrEqual(2);
    expect(missed).toEqual([]);
  }
});
