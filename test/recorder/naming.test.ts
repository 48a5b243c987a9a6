import { writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { expect, test } from "vitest";
import {
  parseLabRecorderConfig,
  readLabRecorderConfig,
} from "../../recorder/control/labrecorder-config.js";
import { bidsWarnings, makeFolderFor, nextPath } from "../../recorder/control/paths.js";
import { saved } from "../core/formats/xdf/bytes.js";
import { scratchFolder } from "../support/scratch.js";

/** The paths of two recordings in a row. */
async function twoPaths(naming: object) {
  const root = scratchFolder();
  const first = await nextPath({ root, ...naming });
  await makeFolderFor(first);
  writeFileSync(first, "");
  const paths = [first, await nextPath({ root, ...naming })];
  return paths.map((path) => relative(root, path));
}

test.each([
  [
    {},
    "sub-P001/ses-S001/eeg/sub-P001_ses-S001_task-Default_run-001_eeg.xdf",
    "sub-P001/ses-S001/eeg/sub-P001_ses-S001_task-Default_run-002_eeg.xdf",
  ],
  [
    { participant: "7", session: "a", task: "%p", acquisition: "hi", modality: "beh", run: "9" },
    "sub-7/ses-a/beh/sub-7_ses-a_task-%p_acq-hi_run-009_beh.xdf",
    "sub-7/ses-a/beh/sub-7_ses-a_task-%p_acq-hi_run-009_beh.xdf",
  ],
  [{ template: "exp%n\\block_%b.xdf", task: "T" }, "exp001/block_T.xdf", "exp002/block_T.xdf"],
  [{ template: "%b", task: "dose1.5" }, "dose1.5.xdf", "dose1.5.xdf"],
])("%j names a file, and only a run that is not given counts up", async (naming, first, second) => {
  expect(await twoPaths(naming)).toEqual([join(first), join(second)]);
});

test.each([{ participant: ".." }, { task: "a/b" }, { session: "a\\b" }, { run: "two" }])(
  "the label %j is refused",
  (labels) => expect(nextPath(labels)).rejects.toThrow(Object.keys(labels)[0]),
);

test("a label that BIDS forbids draws a warning only where the name is BIDS", () => {
  expect(bidsWarnings({ task: "eyes_open" })).toEqual([expect.stringContaining("eyes_open")]);
  expect(bidsWarnings({ task: "eyes_open", template: "%b.xdf" })).toEqual([]);
});

const CONFIG = `; === Storage ===
StudyRoot=/data/Müller study
PathTemplate=exp%n/block_%b.xdf
SessionBlocks="Rest", "Task"
RequiredStreams="BioSemi (lab-pc)","Eyes, left; right (pc 2)" ; both
OnlineSync=["BioSemi (lab-pc)" post_ALL]
RCSEnabled=1
RCSPort=22350
AutoStart=true
`;

test.each([
  ["UTF-8", Buffer.from(CONFIG)],
  ["UTF-8 with a mark and CRLF", Buffer.from(`\uFEFF${CONFIG.replaceAll("\n", "\r\n")}`)],
  ["UTF-16", Buffer.from(`\uFEFF[General]\n${CONFIG}`, "utf16le")],
  ["Windows-1252, with spaces", Buffer.from(CONFIG.replace(/^(\w+)=/gm, " $1 = "), "latin1")],
])("a LabRecorder .cfg file in %s is read", async (_, bytes) => {
  expect(await readLabRecorderConfig(saved(bytes, "LabRecorder.cfg"))).toEqual({
    naming: { root: "/data/Müller study", template: "exp%n/block_%b.xdf", task: "Rest" },
    requiredStreams: ["BioSemi (lab-pc)", "Eyes, left; right (pc 2)"],
    controlPort: 22350,
    autoStart: true,
    warnings: [expect.stringContaining("OnlineSync is ignored")],
  });
});

test.each([
  ["StudyRoot=C:\\\\Data\\\\new", { naming: { root: "C:\\Data\\new" } }],
  ["StudyRoot=C:\\Data\\new", { naming: { root: "C:\\Data\\new" } }],
  ['StudyRoot="C:\\Data\\"', { naming: { root: "C:\\Data\\" } }],
  ["StudyRoot=\\\\server\\share", { naming: { root: "\\\\server\\share" } }],
  ["StorageLocation=/a/b/exp%n/%b.xdf", { naming: { root: "/a/b/", template: "exp%n/%b.xdf" } }],
  ["RequiredStreams=@Invalid()", { requiredStreams: [] }],
  ['[General] ; x\nStudyRoot=/a b ; it\'s "mine", too', { naming: { root: "/a b" }, warnings: [] }],
  ['StudyRoot=/Study #2 # the second, "new"', { naming: { root: "/Study #2" } }],
  ['RequiredStreams="a # b (pc)", "c" # both', { requiredStreams: ["a # b (pc)", "c"] }],
  ["RCSPort=22350\t#port\nAutoStart=1;at once", { controlPort: 22350, autoStart: true }],
  ["OnlineSync= ; none", { warnings: [] }],
  ["StudyRoot=/data/Gr\\xfcn", { naming: { root: "/data/Grün" } }],
  ["StudyRoot=C:\\xdata", { naming: { root: "C:\\xdata" } }],
  ["StudyRoot=/a\nPathTemplate=/exp%n.xdf", { naming: { template: "exp%n.xdf" } }],
  ["RCSEnabled=1", { controlPort: 22345 }],
  ["RCSEnabled=0\nRCSPort=22345", { controlPort: undefined }],
  ["AutoStart=0\nStudyRot=/a", { warnings: [expect.stringMatching(/Line 2.*StudyRot/)] }],
])("the setting %s is understood", (text, expected) => {
  expect(parseLabRecorderConfig(text, "a.cfg")).toMatchObject(expected);
});

test.each([
  ['RequiredStreams="EEG (pc)', "unmatched quote"],
  ["RCSPort=70000", "a port up to 65535"],
  ["AutoStart=maybe", "1 or 0"],
  ["StorageLocation=/a/b.xdf\nStudyRoot=/a", "StorageLocation"],
  ["time,Cz\n0,1", "contains no LabRecorder setting"],
])("the setting %s is refused", (text, message) => {
  expect(() => parseLabRecorderConfig(text, "a.cfg")).toThrow(message);
});
