import { mkdirSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { DataFolder } from "../../../app/dashboard/data-folder.js";
import { dashboardSettings } from "../../../app/dashboard/settings.js";
import { scratchPath } from "../../support/scratch.js";
import { serve } from "./served.js";

const OUTSIDE_TEXT = "time,outside\n0,1\n";
const hasLinks = process.platform !== "win32";

async function serveBesideAFile() {
  const served = await serve();
  writeFileSync(join(served.outside, "beside.csv"), OUTSIDE_TEXT);
  writeFileSync(join(served.root, "own.csv"), "time,own\n0,1\n");
  return served;
}

test("no name reads a file outside the data folder, or a hidden one", async () => {
  const { ask, call, root, outside } = await serveBesideAFile();
  writeFileSync(join(root, ".hidden.csv"), OUTSIDE_TEXT);
  const names = ["../beside.csv", "a/../../beside.csv", "..\\beside.csv", ".hidden.csv"];
  names.push(join(outside, "beside.csv"));
  if (hasLinks) {
    symlinkSync(join(outside, "beside.csv"), join(root, "link.csv"));
    symlinkSync(outside, join(root, "up"));
    names.push("link.csv", "up/beside.csv");
  }
  const sides = { test: "square", reference: "a", targets: ["b"], format: "csv" };
  for (const path of names) {
    for (const address of [path, encodeURIComponent(path)])
      expect((await ask(`/files/${address}`)).text, address).toContain("not in the data folder");
    for (const name of [
      "file.describe",
      "file.score",
      "sync.propose",
      "sync.check",
      "export.start",
      "study.review",
      "traces.index",
      "traces.window",
      "bids.start",
    ])
      await expect(
        call(name, {
          path,
          paths: [path],
          form: {},
          fromSeconds: 0,
          spanSeconds: 1,
          columns: 10,
          ...sides,
        }),
        name,
      ).rejects.toThrow("not in the data folder");
  }
  await expect(call("settings.load", { name: "../../beside" })).rejects.toThrow("not in the data");
  expect((await call("files.list")).files).toMatchObject([{ path: "own.csv" }]);
  expect((await ask("/files/own.csv")).text).toBe("time,own\n0,1\n");
});

test("whatever is typed as a name, files go inside the data folder", async () => {
  const { call, outside } = await serveBesideAFile();
  const settings = dashboardSettings.parse({});
  for (const name of ["../../out", "..", "a/b\\c", "CON", ".hidden", join(outside, "out")]) {
    const saved = await call("settings.save", { name, settings, overwrite: true });
    expect(await call("settings.list"), name).toContain(saved.name);
  }
  for (const participant of ["../../out", "a\\b", join(outside, "out")]) {
    const start = { form: { participant, required: ["A"] }, ticked: [], despiteChecklist: true };
    await expect(call("session.start", start)).rejects.toThrow("cannot be part of a file name");
  }
  expect(readdirSync(outside).sort()).toEqual(["beside.csv", "data"]);
});

test.runIf(hasLinks)("nothing is written through a link that leads outside", async () => {
  const { call, root, outside } = await serveBesideAFile();
  mkdirSync(join(outside, "elsewhere"));
  for (const name of ["settings", "exports", "sync", "sub-P001", "reports", "bids", "kits"])
    symlinkSync(join(outside, "elsewhere"), join(root, name));
  const writes = {
    "settings.keep": { settings: {} },
    "export.start": { path: "own.csv", format: "csv" },
    "study.review": { path: "own.csv" },
    "bids.start": { paths: ["own.csv"], form: {} },
    "kit.save": {
      draft: {
        source: "lightweight",
        name: "mine",
        members: [{ device: "arduino", changes: {} }],
        alsoRecord: [],
      },
    },
    "sync.run": { kit: {}, form: {} },
    "session.start": { form: { required: ["A"] }, ticked: [], despiteChecklist: true },
  };
  for (const [name, input] of Object.entries(writes))
    await expect(call(name, input), name).rejects.toThrow(/not in the data folder|outside/);
  expect(readdirSync(join(outside, "elsewhere"))).toEqual([]);
});

test.runIf(hasLinks)(
  "a BIDS dataset with a link that leads outside is not written to",
  async () => {
    const { call, root, outside } = await serveBesideAFile();
    mkdirSync(join(root, "bids/sourcedata"), { recursive: true });
    symlinkSync(outside, join(root, "bids/sourcedata/sub-01"));
    await expect(call("bids.start", { paths: ["own.csv"], form: {} })).rejects.toThrow(
      "not in the data folder",
    );
  },
);

test("a kit file cannot capture to, or be taken from, another folder", async () => {
  const { call, root, outside } = await serve();
  const kit = "version: 1\ndevices:\n  - device: arduino\n";
  writeFileSync(join(outside, "other.yaml"), kit);
  writeFileSync(join(root, "own.yaml"), `${kit}    capture: ../captures\n`);
  const start = (source: string) => call("kit.start", { form: { source } });
  await expect(start("../other.yaml")).rejects.toThrow("There is no kit");
  const kitForm = { source: "../other.yaml" };
  const others = {
    "kit.open": kitForm,
    "kit.save": {
      draft: { ...kitForm, members: [{ device: "arduino", changes: {} }], alsoRecord: [] },
    },
    "kit.calibrate": { kit: kitForm, form: {}, generatorPort: "", isSafe: true },
    "doctor.run": { kit: kitForm },
  };
  for (const [name, input] of Object.entries(others))
    await expect(call(name, input), name).rejects.toThrow("There is no kit");
  await expect(start("own.yaml")).rejects.toThrow("not in the data folder");
  expect((await call("kit.list")).at(-1)).toMatchObject({ fault: expect.stringMatching(/not in/) });
});

test("a page in the data folder is served unable to run anything", async () => {
  const { ask, root } = await serve();
  writeFileSync(join(root, "report.html"), "<p>Report</p>");
  const { headers } = await ask("/files/report.html");
  expect(headers["content-security-policy"]).toMatch(/^sandbox; default-src 'none'/);
});

test("the next run is free in every format", async () => {
  const { call, dashboard } = await serve();
  const nextName = async (format: string) =>
    (await call("session.name", { form: { format } })).name;
  writeFileSync(await dashboard.context.folder.prepare(await nextName("mat")), "");
  expect(await nextName("xdf")).toMatch(/_run-002_eeg\.xdf$/);
});

test("a file is refused as the data folder", async () => {
  const path = scratchPath("file");
  writeFileSync(path, "");
  await expect(DataFolder.open(path)).rejects.toThrow("is a file. Name a folder");
});
