import { open } from "node:fs/promises";
import { UserError } from "../errors.js";
import { checkOutput, explainFileError } from "../files.js";
import { setting } from "../setting-names.js";
import type { RetimeOptions, RetimeResult } from "./types.js";

const XDF_NAME = /\.(xdfz?|xdf\.gz)$/i;
const TABLE_NAME = /\.(csv|tsv|txt)$/i;

async function isXdf(path: string): Promise<boolean> {
  let beginning;
  try {
    const file = await open(path);
    beginning = (await file.read(Buffer.alloc(4)).finally(() => file.close())).buffer.toString(
      "latin1",
    );
  } catch (error) {
    throw explainFileError(error, "read", path);
  }
  if (beginning === "ver=") {
    throw new UserError(
      `${path} is a CLIS file. Turn it into XDF first: driftlock convert ${path} OUT.xdf`,
    );
  }
  return beginning === "XDF:" || XDF_NAME.test(path);
}

/** Writes a copy of an XDF recording, or of a table of arrivals, with better time stamps where that is safe. */
export async function retime(
  inputPath: string,
  outputPath: string,
  options: RetimeOptions = {},
): Promise<RetimeResult> {
  const isRecording = await isXdf(inputPath);
  await checkOutput(outputPath, { overwrite: options.overwrite, inputs: [inputPath] });
  if (!(isRecording ? XDF_NAME : TABLE_NAME).test(outputPath)) {
    throw new UserError(
      `The output is of the same kind as ${inputPath}, so end ${outputPath} with ` +
        `${isRecording ? ".xdf or .xdfz" : ".csv or .tsv"}. For another format, use driftlock convert afterwards.`,
    );
  }
  if (isRecording ? (options.timeColumn ?? options.timeUnit) : options.streams) {
    const [key, kind] = isRecording
      ? [options.timeColumn ? "timeColumn" : "timeUnit", "tables"]
      : ["streams", "XDF recordings"];
    throw new UserError(
      `${setting(key)} is for ${kind}, and ${inputPath} is not one. Leave it out.`,
    );
  }
  const run = isRecording
    ? (await import("./retime-xdf.js")).retimeXdf
    : (await import("./retime-table.js")).retimeTable;
  return run(inputPath, outputPath, options);
}
