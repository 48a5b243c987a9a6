import { cpSync, existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { addFixture } from "../../sync-tests/regress/add.js";
import { extendHistory } from "../../sync-tests/regress/history.js";
import { regress } from "../../sync-tests/regress/run.js";
import { scratchFolder, scratchPath } from "../support/scratch.js";

const FIXTURES = fileURLToPath(new URL("../../fixtures", import.meta.url));

function copyOf(name: string) {
  const folder = join(scratchFolder(), name);
  cpSync(join(FIXTURES, name), folder, { recursive: true });
  const edit = (file: string, change: (document) => void) => {
    const document = JSON.parse(readFileSync(join(folder, file), "utf8"));
    change(document);
    writeFileSync(join(folder, file), JSON.stringify(document));
  };
  return { folder, edit, baseline: () => readFileSync(join(folder, "baseline.json"), "utf8") };
}

const findingsOf = async (folder: string) =>
  (await regress(folder)).fixtures[0]!.findings.join("\n");

test("a case that must fail regresses if it passes, and --update cannot hide that", async () => {
  const { folder, baseline } = copyOf("recording-step");
  cpSync(join(FIXTURES, "recording-aligned/recording.xdfz"), join(folder, "recording.xdfz"));
  const before = baseline();
  const { verdict, fixtures } = await regress(folder, { update: true });
  expect([verdict, fixtures[0]!.findings[0]]).toEqual([
    "fail",
    "The fixture must fail because of step, but it passes.",
  ]);
  expect(baseline()).toBe(before);
});

test("lost samples, changed values and a lost stream are regressions, though the check passes", async () => {
  const { folder, edit } = copyOf("recording-aligned");
  edit("baseline.json", ({ streams }) => {
    streams[1].samples += 3;
    streams[1].levels[Object.keys(streams[1].levels)[0]!] *= 1.02;
    streams.push({ ...streams[0], name: "Battery" });
  });
  expect(await findingsOf(folder)).toMatch(
    /samples, compared with.*\n.*values of.*\n.*"Battery": it is gone/,
  );
});

test("a file that is gone is a regression, and a missing or newer baseline is refused", async () => {
  const { folder, edit } = copyOf("recording-aligned");
  rmSync(join(folder, "recording.xdfz"));
  expect(await findingsOf(folder)).toMatch(/cannot be replayed/);
  edit("baseline.json", (baseline) => (baseline.version = 99));
  await expect(regress(folder)).rejects.toThrow(/99/);
  rmSync(join(folder, "baseline.json"));
  await expect(regress(folder)).rejects.toThrow(/has no baseline/);
});

test("the captures of a session become a fixture, which takes no name that is in use", async () => {
  const root = scratchFolder();
  const paths = ["beplus", "arduino"].map((stem) => join(FIXTURES, `arduino/${stem}.capture.gz`));
  const check = { test: "square", reference: "#1", targets: ["Arduino:A0"] } as const;
  const wish = { paths, root, name: "../room 2", checkFor: () => Promise.resolve(check) };
  const { folder, figures } = await addFixture(wish);
  expect(join(folder, "..")).toBe(root);
  expect(figures.pairs).toMatchObject([{ verdict: "pass", matched: 120 }]);
  expect((await regress(root)).verdict).toBe("pass");
  await expect(addFixture(wish)).rejects.toThrow(/already exists/);
});

test("a file that is no recording leaves no fixture, and is not taken for a history", async () => {
  const [root, notes] = [scratchPath("lab"), scratchPath("notes.txt")];
  writeFileSync(notes, "mine\n");
  const checkFor = () => Promise.resolve(undefined);
  await expect(addFixture({ paths: [notes], root, checkFor })).rejects.toThrow(/notes.txt/);
  expect(existsSync(root)).toBe(false);
  const run = { verdict: "pass", fixtures: [] } as const;
  await expect(extendHistory(notes, run, new Date())).rejects.toThrow(/Line 1 of/);
  expect(readFileSync(notes, "utf8")).toBe("mine\n");
});
