import { UserError } from "../../core/errors.js";
import type { MarkerFlags } from "../../core/stream/marker-flags.js";

export const START = "__start";
export const STOP = "__stop";
/** The marker column is a signed 32-bit number, and two of its bits are taken. */
const MAX_REGISTERED = 29;

/** LSLRec's numbering: `__start` is 1, `__stop` 2, and the registered messages 4, 8, 16… */
export function registerFlags(registered: readonly string[] = []): MarkerFlags {
  if (registered.length > MAX_REGISTERED) {
    throw new UserError(
      `${registered.length} markers are registered, but there are flags for only ${MAX_REGISTERED}. Send the others as free text.`,
    );
  }
  const texts = [START, STOP, ...registered.map((text) => text.trim())];
  const unfit = texts.find((text, index) => text === "" || texts.indexOf(text) !== index);
  if (unfit !== undefined) {
    throw new UserError(`The marker "${unfit}" is empty, or is registered already. Leave it out.`);
  }
  return new Map(texts.map((text, index) => [text, 2 ** index]));
}
