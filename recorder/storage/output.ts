import { rm } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { UserError, messageOf } from "../../core/errors.js";
import { exists, splitExtension } from "../../core/files.js";
import { outputFormatOf } from "../../core/formats/formats.js";
import { XDF } from "../../core/formats/xdf/format.js";
import { findParts, namedParts, wasClosed } from "../../core/formats/xdf/parts.js";
import type { Notice, RecorderOptions } from "../types.js";
import { openForReading, realDisk, type DiskFile } from "./disk.js";
import { copyBytes, rescueText, rescueTo } from "./rescue.js";

type OutputSettings = Pick<RecorderOptions, "path" | "password" | "onProgress" | "resume">;
type Notify = (notice: Notice) => void;

interface Converted {
  paths: string[];
  failure?: string;
}

export function isXdfName(path: string): boolean {
  return /\.xdf$/i.test(path);
}

/**
 * Refuses an output that could not be made at the end. Returns the recording's first XDF file,
 * which exists only if it is being resumed.
 */
export async function planOutput({ path, password, resume }: OutputSettings): Promise<string> {
  const isDirect = isXdfName(path) && !password;
  if (!(resume && isDirect) && (await exists(path))) {
    throw new UserError(
      `${path} already exists, and a recording never overwrites a file. Choose another name.`,
    );
  }
  if (isDirect) return path;
  const { checkSaveable } = await import("../../core/formats/save.js");
  await checkSaveable(path, { password });
  const [stem] = splitExtension(path);
  const numbered = (number: number) => `${stem}${number > 1 ? `_${number}` : ""}.xdf`;
  let free = 1;
  while (await exists(numbered(free))) free++;
  if (!resume || free === 1) return numbered(free);
  const latest = numbered(free - 1);
  const lastPart = (await namedParts(latest)).at(-1)?.path ?? latest;
  return (await wasClosed(lastPart)) ? numbered(free) : latest;
}

async function convert(xdfPath: string, path: string, { password, onProgress }: OutputSettings) {
  const { openXdf } = await import("../../core/formats/xdf/read.js");
  const { saveRecording } = await import("../../core/formats/save.js");
  const recording = await openXdf(xdfPath);
  const stamps = outputFormatOf(path) === XDF ? "raw" : "synced";
  try {
    return await saveRecording(recording, path, { stamps, password, onProgress, verify: true });
  } finally {
    await recording.close();
  }
}

function failedConversion(error: unknown, xdfPath: string): string {
  return `${messageOf(error)} The recording is complete in ${xdfPath}: use "driftlock convert" on it.`;
}

/** An XDF file goes only once its copy has been verified. */
async function convertFile(
  xdfPath: string,
  path: string,
  settings: OutputSettings,
  notify: Notify,
): Promise<Converted> {
  try {
    const { paths, warnings, losses, verified } = await convert(xdfPath, path, settings);
    for (const text of warnings) notify({ level: "warning", text });
    if (verified) {
      await rm(xdfPath, { force: true });
      return { paths };
    }
    const exposed = settings.password ? " It is not encrypted." : "";
    notify({
      level: exposed ? "warning" : "info",
      text: `${xdfPath} is kept too.${exposed} ${losses.join(" ")}`,
    });
    return { paths: [...paths, xdfPath] };
  } catch (error) {
    return { paths: [xdfPath], failure: failedConversion(error, xdfPath) };
  }
}

/** Holds the XDF file open meanwhile, since the folder may be deleted during a long conversion too. */
async function convertOrRescue(
  xdfPath: string,
  path: string,
  settings: OutputSettings,
  notify: Notify,
): Promise<Converted> {
  let held: DiskFile | undefined;
  try {
    const source = (held = await openForReading(xdfPath));
    const converted = await convertFile(xdfPath, path, settings, notify);
    const { isAtPath, bytes } = await source.inspect();
    if (isAtPath || !converted.paths.includes(xdfPath)) return converted;
    const rescued = await rescueTo(realDisk, xdfPath, async (file) => {
      await copyBytes(source, file, 0, bytes);
      await file.sync();
      await file.close();
    });
    notify({ level: "warning", text: rescueText(xdfPath, rescued) });
    if (converted.failure)
      return await convertFile(rescued, join(dirname(rescued), basename(path)), settings, notify);
    return { paths: converted.paths.map((each) => (each === xdfPath ? rescued : each)) };
  } catch (error) {
    return { paths: [xdfPath], failure: `${path} could not be made: ${messageOf(error)}.` };
  } finally {
    await held?.close();
  }
}

/** Makes the format that was asked for, from each XDF file and beside it. */
export async function convertOutput(
  xdfPaths: readonly string[],
  settings: OutputSettings,
  notify: Notify,
): Promise<Converted> {
  const result: Converted = { paths: [] };
  for (const [index, xdfPath] of xdfPaths.entries()) {
    const name =
      index === 0 ? settings.path : splitExtension(xdfPath)[0] + splitExtension(settings.path)[1];
    const path = join(dirname(xdfPath), basename(name));
    const { paths, failure } = await convertOrRescue(xdfPath, path, settings, notify);
    result.paths.push(...paths);
    result.failure ??= failure;
  }
  return result;
}

/** Makes one file of all the parts of a resumed recording. They are kept, as one is unfinished. */
export async function convertResumed(
  firstPath: string,
  newPaths: readonly string[],
  settings: OutputSettings,
  notify: Notify,
): Promise<Converted> {
  const { withJoined } = await import("../../core/formats/xdf/repair.js");
  try {
    const parts = await findParts(firstPath, true);
    const { paths, warnings } = await withJoined(parts.paths, dirname(firstPath), (joined) =>
      convert(joined, settings.path, settings),
    );
    for (const text of warnings) notify({ level: "warning", text });
    const exposed = settings.password ? " They are not encrypted." : "";
    const text = `${parts.notes.join(" ")} The XDF files are kept too.${exposed}`.trim();
    notify({ level: exposed ? "warning" : "info", text });
    return { paths: [...paths, ...newPaths] };
  } catch (error) {
    return { paths: [...newPaths], failure: failedConversion(error, firstPath) };
  }
}
