import { UserError } from "../errors.js";
import { readStart } from "../files.js";
import { otherKindOf } from "./file-kinds.js";
import { SIGNATURE_BYTES, formatBySignature, inputFormatOf, listExtensions } from "./formats.js";
import type { OpenOptions } from "./open-options.js";
import type { Recording } from "./recording.js";

/** Opens a recording in any supported format. Call its `close` method when you are done. */
export async function openRecording(path: string, options: OpenOptions = {}): Promise<Recording> {
  const beginning = (await readStart(path, SIGNATURE_BYTES)).toString("latin1");
  if (beginning.length === 0)
    throw new UserError(`${path} is empty. Check that it is the right file.`);
  const readable = `driftlock reads ${listExtensions((format) => format.open)}`;
  const byContent = formatBySignature(beginning);
  const description = byContent?.description ?? otherKindOf(beginning);
  if (description && !byContent?.open)
    throw new UserError(`${path} is ${description}. ${readable}: give one of those.`);
  const format = inputFormatOf(path) ?? byContent;
  if (byContent && byContent !== format) {
    throw new UserError(
      `${path} is ${description} with the extension of another format. Rename it to end in ${byContent.extensions[0]}.`,
    );
  }
  if (!format?.open)
    throw new UserError(`${path} is not a recording in a known format. ${readable}.`);
  return format.open(path, options);
}
