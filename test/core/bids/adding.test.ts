import { cpSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { addRecordings } from "../../../core/bids/add.js";
import { scratchFolder, scratchPath } from "../../support/scratch.js";
import { fileWith, markerPlan, rampPlan } from "../formats/recordings.js";
import { EEG, dataset, xdfOf } from "./datasets.js";

const hooks = vi.hoisted(() => ({ beforeRename: undefined as (() => void) | undefined }));
vi.mock("node:fs", async (original) => {
  const fs = await original<typeof import("node:fs")>();
  const renameSync = (from: string, to: string) => {
    hooks.beforeRename?.();
    fs.renameSync(from, to);
  };
  return { ...fs, renameSync };
});

const namesOf = async (paths: string[], options = {}) => {
  const { files } = await addRecordings(paths, { root: scratchPath("dataset"), ...options });
  return files.map((file) => (file.added ? file.name : file.error));
};

test("a LabRecorder study converts in one call, whatever else is in its folder", async () => {
  const study = scratchFolder();
  for (const name of [
    "sub-P2/ses-S1/eeg/sub-P2_ses-S1_task-go_no-go_acq-dry_run-001_eeg.xdf",
    "sub-P10/ses-S1/eeg/sub-P10_ses-S1_task-rest_run-002_eeg.xdf",
    "sub-P10/ses-S1/eeg/sub-P10_ses-S1_task-rest_run-002_eeg_old1.xdf",
  ])
    await xdfOf([EEG], join(study, name));
  await xdfOf([markerPlan([[1, "a"]])], join(study, "sub-P3/task-rest.xdf"));
  expect(await namesOf([study])).toEqual([
    "sub-P2_ses-S1_task-gonogo_acq-dry_run-001",
    expect.stringMatching(/no signal/),
    "sub-P10_ses-S1_task-rest_run-002",
  ]);
  await addRecordings([study], { root: study });
  expect(readFileSync(join(study, ".bidsignore"), "utf8")).toBe("*.xdf*\n");
});

test("labels that are missing, unsafe or alike are settled before anything is written", async () => {
  const paths = [await xdfOf(), await xdfOf()];
  const labels = { participant: "sub-01", task: "a b" };
  expect(await namesOf(paths, labels)).toEqual(["sub-01_task-ab_run-1", "sub-01_task-ab_run-2"]);
  await expect(namesOf(paths, { ...labels, run: "1" })).rejects.toThrow(/would both be/);
  await expect(namesOf(paths, { task: "a" })).rejects.toThrow(/does not include its participant/);
  await expect(namesOf(paths, { ...labels, participant: "../1" })).rejects.toThrow(
    /only the letters/,
  );
});

test("a run is replaced only when asked, and then leaves none of its old files", async () => {
  const { add, contents, files, rows } = dataset();
  await add(await xdfOf([EEG, rampPlan(9, 10, { name: "Skin", type: "GSR" })]), { run: "1" });
  await add(await xdfOf(), { run: "10" });
  const [before, plain] = [contents(), await xdfOf()];
  expect((await add(plain, { run: "01" })).error).toMatch(/already has/);
  expect(contents()).toEqual(before);
  await add(plain, { run: "01", overwrite: true });
  expect(files().filter((name) => /^sub.*(Skin|run-1_)/.test(name))).toEqual([]);
  expect(rows("scans.tsv").map(([name]) => /run-\d+/.exec(name)?.[0])).toEqual([
    undefined,
    "run-10",
    "run-01",
  ]);
  await add(plain, { participant: "a" });
  expect((await add(plain, { participant: "A" })).error).toMatch(/Windows cannot distinguish/);
});

test("a run without a number gets one when BIDS needs that, and is refused beside numbered ones", async () => {
  const { add, files, text, rows } = dataset();
  const path = await xdfOf([EEG, rampPlan(9, 10, { name: "Skin", type: "GSR" })]);
  await add(path);
  expect((await add(path, { run: "2" })).warnings.join()).toMatch(/renamed to sub-01_task-t_run-1/);
  const ofRun = (run: string) =>
    files()
      .filter((name) => name.includes(run))
      .map((name) => name.replace(run, ""));
  expect(ofRun("run-1")).toEqual(ofRun("run-2"));
  expect(ofRun("task-t")).toHaveLength(2 * ofRun("run-2").length);
  expect(text("sub-01/eeg/sub-01_task-t_run-1_eeg.vhdr")).toContain(
    "DataFile=sub-01_task-t_run-1_eeg.eeg",
  );
  expect(rows("scans.tsv")[1][0]).toBe("eeg/sub-01_task-t_run-1_eeg.vhdr");
  expect((await add(path)).error).toMatch(/Give --run/);
});

test.each(["utf8", "utf16le", "latin1"] as const)(
  "users' edits are kept, also in %s",
  async (encoding) => {
    const { add, root, text } = dataset();
    const path = await xdfOf();
    await add(path);
    const edited = 'age\tparticipant_id\tnote\r\n31\tsub-01\t"Größe, 007"\r\n';
    const mark = encoding === "latin1" ? "" : "\uFEFF";
    writeFileSync(join(root, "participants.tsv"), `${mark}${edited}\t\t\r\n`, encoding);
    writeFileSync(join(root, "dataset_description.json"), '{"Name":"Mine"}');
    writeFileSync(join(root, "README"), "Mine");
    writeFileSync(
      join(root, "sub-01/sub-01_scans.tsv"),
      "filename\tmood\neeg/sub-01_task-t_eeg.vhdr\tgood",
    );
    await add(path, { participant: "02", datasetName: "Other" });
    await add(path, { task: "u" });
    await add(path, { overwrite: true });
    expect(text("participants.tsv")).toBe(`${edited}n/a\tsub-02\tn/a\r\n`);
    expect([text("dataset_description.json"), text("README")]).toEqual(['{"Name":"Mine"}', "Mine"]);
    expect(text("sub-01/sub-01_scans.tsv")).toMatch(
      /vhdr\tgood\neeg\/sub-01_task-u_eeg.vhdr\tn\/a\n$/,
    );
    writeFileSync(join(root, "participants.tsv"), "participant_id;age\nsub-01;31\n");
    expect((await add(path, { participant: "03" })).error).toMatch(/tab-separated/);
  },
);

test("a participants.tsv in Cyrillic's code page is refused, and keeps its bytes", async () => {
  const { add, root } = dataset();
  await add(await xdfOf());
  const bytes = Buffer.from("participant_id\tcity\nsub-01\t\xca\xe8\xe5\xe2\n", "latin1");
  writeFileSync(join(root, "participants.tsv"), bytes);
  expect((await add(await xdfOf(), { participant: "02" })).error).toMatch(/Save it as UTF-8/);
  expect(readFileSync(join(root, "participants.tsv"))).toEqual(bytes);
});

test("a failed or aborted call leaves nothing", async () => {
  const { add, root } = dataset();
  expect((await add(fileWith("a.xdf", "no recording"))).added).toBe(false);
  const controller = new AbortController();
  const onProgress = (done: number) => done > 0.9 && controller.abort();
  await expect(add(await xdfOf(), { signal: controller.signal, onProgress })).rejects.toThrow(
    /abort/,
  );
  expect(existsSync(root)).toBe(false);
});

test("after a kill at any step of the move, the next call leaves the old run or the new one, whole", async () => {
  const first = dataset();
  const [old, fresh] = [await xdfOf(), await xdfOf([{ ...EEG, channels: ["Fz"] }])];
  await first.add(old);
  const before = first.contents();
  const snapshots: ReturnType<typeof dataset>[] = [];
  hooks.beforeRename = () => {
    snapshots.push(dataset());
    cpSync(first.root, snapshots.at(-1)!.root, { recursive: true });
  };
  await first.add(fresh, { overwrite: true }).finally(() => (hooks.beforeRename = undefined));
  const after = first.contents();
  expect(snapshots.length).toBeGreaterThan(10);
  const states = [];
  for (const { add, contents } of snapshots) {
    expect((await add(fresh)).error).toMatch(/already has/);
    // The hidden folder is this process's, which lives, so it is not cleared away.
    const visible = Object.fromEntries(
      Object.entries(contents()).filter(([name]) => !name.includes(".partial")),
    );
    expect([before, after]).toContainEqual(visible);
    states.push(visible["sub-01/eeg/sub-01_task-t_channels.tsv"].includes("Fz"));
  }
  expect(states).toEqual(states.toSorted());
  expect(new Set(states).size).toBe(2);
});
