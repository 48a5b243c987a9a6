import { StringDecoder } from "node:string_decoder";
import { decodeNarrow, type EncodingSurvey } from "../../text/decode.js";
import { MAX_BLOCK_BYTES } from "./codecs.js";
import type { Container } from "./container.js";
import type { Variable } from "./index-line.js";
import { VariableReader } from "./variable-reader.js";

const STEP_BYTES = 64 * 1024;
const STEP_ROWS = 1024;

/** Gives the next string, which has this length. */
export type NextString = (length: number) => Promise<string>;

/** The strings' lengths in order, without the marker column. */
async function* lengthsIn(
  container: Container,
  lengths: Variable,
  channelCount: number,
): AsyncGenerator<number[]> {
  const reader = new VariableReader(container, lengths);
  for (let cells; (cells = await reader.rows(STEP_ROWS)).length > 0;) {
    yield [...cells].map(Number).filter((_, index) => index % lengths.columns < channelCount);
  }
}

/** Whether the lengths count the text's bytes, as they do in a sound file. */
export async function lengthsCountBytes(
  container: Container,
  text: Variable,
  lengths: Variable,
  channelCount: number,
): Promise<boolean> {
  let unclaimedBytes = 0;
  for await (const block of container.unpacked(text)) unclaimedBytes += block.length;
  for await (const batch of lengthsIn(container, lengths, channelCount)) {
    if (batch.some((length) => length < 0 || length > MAX_BLOCK_BYTES)) return false;
    for (const length of batch) unclaimedBytes -= length;
  }
  return unclaimedBytes === 0;
}

export async function surveyStrings(
  container: Container,
  text: Variable,
  lengths: Variable,
  channelCount: number,
  encoding: EncodingSurvey,
): Promise<void> {
  const reader = new VariableReader(container, text);
  for await (const batch of lengthsIn(container, lengths, channelCount)) {
    for (const length of batch) encoding.add(await reader.bytes(length));
  }
}

/** LSLRec writes text in its computer's charset, which on Windows is seldom UTF-8. */
export function cutByBytes(text: VariableReader): NextString {
  return async (length) => decodeNarrow(await text.bytes(length));
}

/** Under UTF-8, LSLRec counts Java's characters, and may run out of text before it runs out of rows. */
export function cutByCharacters(text: VariableReader): NextString {
  const decoder = new StringDecoder();
  let held = "";
  return async (length) => {
    while (held.length < Math.min(length, MAX_BLOCK_BYTES)) {
      const bytes = await text.bytes(STEP_BYTES);
      if (bytes.length === 0) break;
      held += decoder.write(bytes);
    }
    const next = held.substring(0, length);
    held = held.slice(next.length);
    return next;
  };
}
