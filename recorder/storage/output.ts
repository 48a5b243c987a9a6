import { rm } from "node:fs/promises";
import { UserError, messageOf } from "../../core/errors.js";
import type { Notice, RecorderOptions } from "../types.js";
import { exists, splitExtension } from "./names.js";

type OutputSettings = Pick<RecorderOptions, "path" | "password" | "onProgress">;

export function isXdfName(path: string): boolean {
  return /\.xdf$/i.test(path);
}

/** Refuses an output that could not be made at the end. Returns the XDF file to record to. */
export async function planOutput({ path, password }: OutputSettings): Promise<string> {
  if (await exists(path)) {
    throw new UserError(
      `${path} already exists, and a recording never overwrites. Choose another name.`,
    );
  }
  if (isXdfName(path) && !password) return path;
  const { checkSaveable } = await import("../../core/formats/save.js");
  await checkSaveable(path, { password });
  const [stem] = splitExtension(path);
  for (let number = 1; ; number++) {
    const xdfPath = `${stem}${number > 1 ? `_${number}` : ""}.xdf`;
    if (!(await exists(xdfPath))) return xdfPath;
  }
}

async function convert(xdfPath: string, path: string, { password, onProgress }: OutputSettings) {
  const { openXdf } = await import("../../core/formats/xdf/read.js");
  const { isGzipName } = await import("../../core/formats/xdf/write.js");
  const { saveRecording } = await import("../../core/formats/save.js");
  const recording = await openXdf(xdfPath);
  const stamps = isGzipName(path) ? "raw" : "synced";
  try {
    return await saveRecording(recording, path, { stamps, password, onProgress, verify: true });
  } finally {
    await recording.close();
  }
}

/** Makes the format that was asked for. An XDF file goes only once its copy has been verified. */
export async function convertOutput(
  xdfPaths: readonly string[],
  settings: OutputSettings,
  notify: (notice: Notice) => void,
): Promise<{ paths: string[]; failure?: string }> {
  const paths: string[] = [];
  let failure: string | undefined;
  for (const [index, xdfPath] of xdfPaths.entries()) {
    const path =
      index === 0 ? settings.path : splitExtension(xdfPath)[0] + splitExtension(settings.path)[1];
    try {
      const { paths: saved, warnings, losses, verified } = await convert(xdfPath, path, settings);
      paths.push(...saved);
      for (const text of warnings) notify({ level: "warning", text });
      if (verified) await rm(xdfPath);
      else {
        paths.push(xdfPath);
        const exposed = settings.password ? " It is not encrypted." : "";
        notify({
          level: exposed ? "warning" : "info",
          text: `${xdfPath} is kept too.${exposed} ${losses.join(" ")}`,
        });
      }
    } catch (error) {
      paths.push(xdfPath);
      failure ??= `${messageOf(error)} The recording is whole in ${xdfPath}: use "driftlock convert" on it.`;
    }
  }
  return { paths, failure };
}
