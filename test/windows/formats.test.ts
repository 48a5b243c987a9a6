import { mkdirSync, readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { unzipSync } from "fflate";
import { beforeAll, expect, test } from "vitest";
import { FORMATS } from "../../core/formats/formats.js";
import { memoryRecording } from "../../core/formats/memory-recording.js";
import { saveRecording } from "../../core/formats/save.js";
import { NODE_EXE, windowsPath } from "../../scripts/wine.js";
import { simulateBridge } from "../support/bridges.js";
import { CLI_PATH, startProcess } from "../support/processes.js";
import { scratchFolder, scratchPath } from "../support/scratch.js";
import { startInWine } from "./wine.js";

const source = scratchPath("Müller 1.xdf");

beforeAll(async () => {
  const { streams } = await simulateBridge("shimmer", {}, 5);
  await saveRecording(memoryRecording(streams), source, {});
});

function awkwardFolder() {
  const folder = join(scratchFolder(), "Étude 脳波 #1");
  mkdirSync(folder);
  return folder;
}

/** Some formats note the time of writing, so it is the same in both runs. */
function convert(...[cli, from, to]: string[]) {
  return ["--import", "data:text/javascript,Date.now=()=>1e12", cli, "convert", from, to];
}

/** A workbook is unpacked, as its zip file has local times. */
function contentsOf(folder: string) {
  return readdirSync(folder).map((name) => {
    const bytes = readFileSync(join(folder, name));
    const parts = name.endsWith(".xlsx") ? Object.values(unzipSync(bytes)) : [bytes];
    return { name, content: Buffer.concat(parts).toString("latin1") };
  });
}

test.each(FORMATS.map(({ name, extensions }) => [name, `größe 1${extensions[0]}`]))(
  "%s is written as on Linux",
  async (_, name) => {
    const [ours, theirs] = [awkwardFolder(), awkwardFolder()];
    const [linux, windows] = await Promise.all([
      startProcess(process.execPath, convert(CLI_PATH, source, join(ours, name))).ended,
      startInWine(NODE_EXE, convert(...[CLI_PATH, source, join(theirs, name)].map(windowsPath)))
        .ended,
    ]);
    expect([linux.code, windows.code]).toEqual([0, 0]);
    expect(readdirSync(theirs)).not.toEqual([]);
    const [expected, found] = [contentsOf(ours), contentsOf(theirs)];
    expect(found.map(({ name }) => name)).toEqual(expected.map(({ name }) => name));
    const differing = found.filter(({ content }, at) => content !== expected[at].content);
    expect(differing.map(({ name }) => name)).toEqual([]);
  },
);
