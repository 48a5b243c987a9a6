import { existsSync, readFileSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "./examples.js";

const manual = readdirSync(join(ROOT, "docs"), { recursive: true, encoding: "utf8" })
  .filter((name) => name.endsWith(".md"))
  .map((name) => join(ROOT, "docs", name));
const readme = join(ROOT, "README.md");

function linksOf(page: string) {
  return [
    ...readFileSync(page, "utf8").matchAll(/\](?:\(|: )(?!https?:)([^)\s#]*)(?:#([^)\s]+))?/g),
  ].map(([, path, anchor]) => ({ page, target: path ? join(dirname(page), path) : page, anchor }));
}

function anchorsOf(page: string) {
  return [...readFileSync(page, "utf8").matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );
}

test("every link in the manual leads somewhere", () => {
  const broken = [readme, ...manual]
    .flatMap(linksOf)
    .filter(
      ({ target, anchor }) =>
        !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor)),
    );
  expect(broken).toEqual([]);
});

test("the README leads to every page", () => {
  expect(linksOf(readme).map(({ target }) => target)).toEqual(expect.arrayContaining(manual));
});
