import { setting } from "../../setting-names.js";
import { counted } from "../../wording.js";

/** What putting one stream into the file did to it. Each ends a sentence that begins with the stream. */
export interface Changes {
  smoothed?: string;
  resampled?: string;
  moved?: string;
  quantized?: string;
  gaps?: string;
  notNumbers?: string;
}

export interface ChangedStream {
  title: string;
  changes: Changes;
}

/** For counting streams, in the order of the sentences. */
const COUNTED_AS: Record<keyof Changes, string> = {
  smoothed: "placed by smoothed time stamps",
  resampled: "resampled",
  moved: "moved to a constant rate",
  quantized: "quantized",
  gaps: "with gaps filled in",
  notNumbers: "with NaN filled in",
};
const KINDS = Object.keys(COUNTED_AS) as (keyof Changes)[];

const phrasesOf = ({ changes }: ChangedStream) => KINDS.flatMap((kind) => changes[kind] ?? []);

export function describeChanges(stream: ChangedStream): string[] {
  return phrasesOf(stream).map((phrase) => `${stream.title} ${phrase}.`);
}

/** All about the main stream, and a count of the others. Empty if nothing was changed. */
export function summarizeChanges(main: ChangedStream, others: readonly ChangedStream[]): string[] {
  const sentences = phrasesOf(main).map((phrase, at) => `${at ? "It" : main.title} ${phrase}.`);
  const changed = others.filter((stream) => phrasesOf(stream).length > 0);
  const counts = KINDS.flatMap((kind) => {
    const { length } = changed.filter(({ changes }) => changes[kind]);
    return length > 0 ? `${length} ${COUNTED_AS[kind]}` : [];
  });
  if (changed.length === 0) return sentences;
  const streams = counted(changed.length, sentences.length > 0 ? "other stream" : "stream");
  return [...sentences, `Changes to ${streams}: ${counts.join(", ")} (see ${setting("details")}).`];
}
