import { readFileSync } from "node:fs";
import { expect, test } from "vitest";

test("the Python page's export does not meet the run that the first recording's guide made", () => {
  const [first, second] = ["first-recording", "python"].map((name) => {
    const page = readFileSync(new URL(`../../docs/${name}.md`, import.meta.url), "utf8");
    const [, root] = /^driftlock bids .*--root (\S+)/m.exec(page);
    expect(page).toContain(`BIDSPath(root="${root}"`);
    return root;
  });
  expect(second).not.toBe(first);
});
