import { open } from "node:fs/promises";
import { UserError } from "../errors.js";
import { checkOutput, explainFileError } from "../files.js";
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

/** Writes a copy of an XDF recording, or of a table of arrivals, with better time stamps. */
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
  if (isRecording ? options.timeColumn !== undefined : options.streams) {
    throw new UserError(
      `${isRecording ? "--arrival is for tables" : "--stream is for XDF recordings"}, and ${inputPath} is not one. Leave it out.`,
    );
  }
  const run = isRecording
    ? (await import("./retime-recording.js")).retimeXdf
    : (await import("./retime-table.js")).retimeTable;
  return run(inputPath, outputPath, options);
}
