import type { Channel } from "../stream/channels.js";

/** The channel that `per-second` appends, so that each of its edits can be found afterwards. */
export const EDIT_CHANNEL: Channel = { label: "Edit", type: "Flag" };

/** As the device sent it. */
export const EDIT_NONE = 0;
/** A copy of the sample before it. */
export const EDIT_ADDED = 1;

/**
 * A negative code −n: n samples were removed just before this one, and its signal channels are the
 * mean of itself and the sample before it in the stream.
 */
export function editMerged(removedSamples: number): number {
  return -removedSamples;
}
