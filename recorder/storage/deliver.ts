import type { Notice, RecorderOptions } from "../types.js";
import { realDisk } from "./disk.js";
import { convertOutput, convertResumed, isXdfName } from "./output.js";

/** Turns closed XDF files into the output that was asked for. Returns only files that are there. */
export async function deliver(
  xdfPaths: readonly string[],
  [resumedPath]: readonly string[],
  options: RecorderOptions,
  listener: { notify: (notice: Notice) => void; onProblem(text: string): void },
): Promise<{ paths: string[]; failure?: string }> {
  const { disk = realDisk } = options;
  const stillThere = async (paths: readonly string[]): Promise<string[]> => {
    const found: string[] = [];
    for (const path of paths) {
      if (await disk.exists(path)) found.push(path);
      else
        listener.onProblem(
          `${path} is no longer there. Unless you moved it, its samples are lost.`,
        );
    }
    return found;
  };
  const recorded = await stillThere(xdfPaths);
  if (isXdfName(options.path)) return { paths: recorded };
  const { paths, failure } = resumedPath
    ? await convertResumed(resumedPath, recorded, options, listener.notify)
    : await convertOutput(recorded, options, listener.notify);
  return { paths: await stillThere(paths), failure };
}
