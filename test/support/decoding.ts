import type { Decoder } from "../../bridges/shared/device.js";

/** Feeds the pieces to a decoder, and gathers its main stream as a row for each sample. */
export function decodePieces(decoder: Decoder, pieces: Iterable<ArrayLike<number>>) {
  const events = Array.from(pieces).flatMap((piece) => decoder.feed(Uint8Array.from(piece), 0));
  const stream = events.find((event) => event.kind === "stream")?.stream;
  const width = stream?.channels.length ?? 1;
  const samples = events.filter((event) => event.kind === "samples");
  const values = samples.flatMap((event) => Array.from(event.values as Float32Array));
  return {
    stream,
    labels: stream?.channels.map(({ label }) => label),
    rows: Array.from({ length: values.length / width }, (_, row) =>
      values.slice(row * width, (row + 1) * width),
    ),
    ticks: samples.flatMap((event) => Array.from(event.ticks ?? [])),
    notices: events.flatMap((event) => (event.kind === "notice" ? event.message : [])),
    discardedBytes: events.reduce(
      (total, event) => total + (event.kind === "discarded" ? event.byteCount : 0),
      0,
    ),
  };
}

export function piecesOf(bytes: ArrayLike<number>, pieceBytes: number) {
  const all = Uint8Array.from(bytes);
  return Array.from({ length: Math.ceil(all.length / pieceBytes) }, (_, piece) =>
    all.subarray(piece * pieceBytes, (piece + 1) * pieceBytes),
  );
}

export const hex = (text: string) => [...Buffer.from(text.replaceAll(" ", ""), "hex")];
