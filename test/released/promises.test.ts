// What a release offered keeps working, and what it stored opens whole. Never edit a release's folder.
import { cpSync, readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { dashboardSettings } from "../../app/dashboard/settings.js";
import { loadKit } from "../../kits/kit-file.js";
import { ROOT, examplesOf, folderWithExamples } from "../docs/examples.js";
import { startProcess } from "../support/processes.js";
import { scratchFolder } from "../support/scratch.js";
import { contentOf, hdf5LayoutOf, interfaceOf, jsonFieldsOf, run } from "./survey.js";

const MAT_HEADER_BYTES = 128;
const RELEASES = readdirSync(import.meta.dirname).filter((name) => /^\d/.test(name));

const missingFrom = (today: string[], released: string[]) =>
  released.filter((item) => !today.includes(item));

describe.each(RELEASES)("release %s", (version) => {
  const files = join(import.meta.dirname, version, "files");
  const promises = JSON.parse(readFileSync(join(files, "../promises.json"), "utf8"));
  const copyOfFiles = () => {
    const folder = scratchFolder();
    cpSync(files, folder, { recursive: true });
    return folder;
  };

  test("its flags, exports, routes and kit keys still exist", async () => {
    for (const [kind, today] of Object.entries(await interfaceOf(ROOT))) {
      expect(promises[kind].length, kind).toBeGreaterThan(10);
      expect(missingFrom(today, promises[kind]), kind).toEqual([]);
    }
  });

  test("its manual's programs print what they did", async () => {
    const page = `../test/released/${version}/files/api.md`;
    const cwd = folderWithExamples(page);
    expect(examplesOf(page)).not.toEqual([]);
    for (const { name, prints } of examplesOf(page)) {
      const result = await startProcess(process.execPath, [name], { cwd }).ended;
      expect(result, name).toEqual({ code: 0, stdout: prints, stderr: "" });
    }
  });

  test("its captures replay, its fixtures pass their baselines, and no JSON field is gone", () => {
    for (const [command, today] of Object.entries(jsonFieldsOf(ROOT, copyOfFiles())))
      expect(missingFrom(today, promises.jsonFields[command] ?? []), command).toEqual([]);
  });

  test.each(Object.keys(promises.content))("its %s opens with every sample", async (name) => {
    expect(await contentOf(ROOT, join(files, name))).toEqual(promises.content[name]);
  });

  test("its kit files and dashboard settings load", async () => {
    for (const name of ["lightweight.yaml", "heavyweight.yaml"])
      expect((await loadKit(join(files, name))).members, name).toHaveLength(3);
    const saved = JSON.parse(readFileSync(join(files, "dashboard.json"), "utf8"));
    expect(dashboardSettings.parse(saved)).toMatchObject(saved);
  });

  test("HDF5 and MAT files keep its layouts", async () => {
    const cwd = copyOfFiles();
    for (const name of ["out.h5", "out.mat"]) run(ROOT, ["convert", "signals.xdf", name], cwd);
    expect(missingFrom(await hdf5LayoutOf(join(cwd, "out.h5")), promises.hdf5Layout)).toEqual([]);
    const body = (name: string) => readFileSync(join(cwd, name)).subarray(MAT_HEADER_BYTES);
    expect(body("out.mat").equals(body("recording.mat"))).toBe(true);
  });
});
