import { mkdirSync, readFileSync, readdirSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { gunzipSync } from "node:zlib";
import { addRecordings } from "../../../core/bids/add.js";
import type { AddedRun, BidsOptions } from "../../../core/bids/options.js";
import { saveRecording } from "../../../core/formats/save.js";
import { scratchPath } from "../../support/scratch.js";
import { rampPlan, recordingOf, type StreamPlan } from "../formats/recordings.js";

export const EEG = rampPlan(200, 100, { format: "float32" });
const fileHeaderXml = "<info><datetime>2024-05-06T09:08:07+0200</datetime></info>";

export async function xdfOf(plans: StreamPlan[] = [EEG], path = scratchPath("p.xdf")) {
  mkdirSync(dirname(path), { recursive: true });
  await saveRecording({ ...recordingOf(...plans), fileHeaderXml }, path);
  return path;
}

/** An empty place for a dataset, and ways to fill and read it. */
export function dataset(root = scratchPath("dataset")) {
  const text = (path: string) => {
    const bytes = readFileSync(join(root, path));
    return (path.endsWith(".gz") ? gunzipSync(bytes) : bytes).toString();
  };
  const files = () =>
    readdirSync(root, { recursive: true, encoding: "utf8" })
      .filter((name) => statSync(join(root, name)).isFile())
      .map((name) => name.replaceAll("\\", "/"))
      .sort();
  const ending = (end: string) => text(files().find((name) => name.endsWith(end))!);
  return {
    root,
    text,
    files,
    contents: () => Object.fromEntries(files().map((name) => [name, text(name)])),
    json: (end: string) => JSON.parse(ending(end)),
    rows: (end: string) =>
      ending(end)
        .split("\n")
        .slice(0, -1)
        .map((line) => line.split("\t")),
    async add(path: string, options: Partial<BidsOptions> = {}) {
      const { files } = await addRecordings([path], {
        root,
        participant: "01",
        task: "t",
        ...options,
      });
      return files[0] as AddedRun & { error?: string };
    },
  };
}
