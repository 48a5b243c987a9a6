import { UserError } from "../errors.js";
import { isGzipName, readStart } from "../files.js";
import { CSV } from "../formats/csv/format.js";
import { SIGNATURE_BYTES, formatBySignature, inputFormatOf } from "../formats/formats.js";
import { XDF } from "../formats/xdf/format.js";
import { checkOutput } from "../output-files.js";
import { setting } from "../setting-names.js";
import type { RetimeOptions, RetimeResult } from "./types.js";

async function isXdf(path: string): Promise<boolean> {
  const format = formatBySignature((await readStart(path, SIGNATURE_BYTES)).toString("latin1"));
  if (format?.open && format !== XDF) {
    throw new UserError(
      `${path} is ${format.description}. Turn it into XDF first: driftlock convert ${path} OUT.xdf`,
    );
  }
  return format === XDF || inputFormatOf(path) === XDF;
}

/**
 * Writes a copy of an XDF recording, or of a table of arrival times, and corrects its time stamps
 * where that is safe.
 */
export async function retime(
  inputPath: string,
  outputPath: string,
  options: RetimeOptions = {},
): Promise<RetimeResult> {
  const isRecording = await isXdf(inputPath);
  await checkOutput(outputPath, { overwrite: options.overwrite, inputs: [inputPath] });
  const isGzippedTable = !isRecording && isGzipName(outputPath);
  if (inputFormatOf(outputPath) !== (isRecording ? XDF : CSV) || isGzippedTable) {
    throw new UserError(
      `The output has the same format as ${inputPath}, so ${outputPath} must end in ` +
        `${isRecording ? ".xdf or .xdfz" : ".csv or .tsv"}. For another format, use ` +
        "driftlock convert afterwards.",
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
