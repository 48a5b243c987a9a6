import type { Decoder } from "../../bridges/shared/device.js";

/** What a decoder makes of some pieces, in a form that does not depend on where they were cut. */
export function decodeAll(decoder: Decoder, pieces: Iterable<ArrayLike<number>>) {
  const result = {
    values: {} as Record<string, unknown[]>,
    /** For each loss: how many values of the main stream came before it, and its size. */
    losses: [] as [number, number][],
    discardedBytes: 0,
    labels: [] as string[],
    notices: [] as string[],
  };
  for (const piece of pieces) {
    for (const event of decoder.feed(Uint8Array.from(piece), 0)) {
      if (event.kind === "samples")
        for (const value of event.values) (result.values[event.key] ??= []).push(value);
      if (event.kind === "lost")
        result.losses.push([result.values.main?.length ?? 0, event.sampleCount]);
      if (event.kind === "discarded") result.discardedBytes += event.byteCount;
      if (event.kind === "notice") result.notices.push(event.message);
      if (event.kind === "stream" && event.stream.key === "main")
        result.labels = event.stream.channels.map(({ label }) => label);
    }
  }
  return result;
}

export function* inPieces(bytes: Uint8Array, size: number) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

export const hex = (text: string) => Buffer.from(text.replaceAll(" ", ""), "hex");
