import type { Decoder, DeviceStream } from "../../bridges/runtime/device.js";

/** What a decoder makes of some pieces, in a form that does not depend on where they were cut. */
export function decodePieces(decoder: Decoder, pieces: Iterable<ArrayLike<number>>) {
  const result = {
    stream: undefined as DeviceStream | undefined,
    /** By the key of the stream. */
    values: {} as Record<string, number[]>,
    ticks: [] as number[],
    /** For each loss: how many values of the main stream came before it, and its size. */
    losses: [] as [number, number][],
    discardedBytes: 0,
    notices: [] as string[],
  };
  for (const piece of pieces) {
    for (const event of decoder.feed(new Uint8Array(piece), 0)) {
      if (event.kind === "stream") result.stream ??= event.stream;
      if (event.kind === "discarded") result.discardedBytes += event.byteCount;
      if (event.kind === "notice") result.notices.push(event.message);
      if (event.kind === "lost")
        result.losses.push([result.values.main?.length ?? 0, event.sampleCount]);
      if (event.kind !== "samples") continue;
      for (const value of event.values) (result.values[event.key] ??= []).push(value as number);
      for (const tick of Array.from(event.ticks ?? [])) result.ticks.push(tick);
    }
  }
  const labels = result.stream?.channels.map(({ label }) => label);
  const [main = [], width = 1] = [result.values.main, labels?.length];
  const rows = Array.from({ length: main.length / width }, (_, row) =>
    main.slice(row * width, (row + 1) * width),
  );
  return { ...result, labels, rows };
}

export function piecesOf(bytes: ArrayLike<number>, pieceBytes: number) {
  const all = new Uint8Array(bytes);
  return Array.from({ length: Math.ceil(all.length / pieceBytes) }, (_, piece) =>
    all.subarray(piece * pieceBytes, (piece + 1) * pieceBytes),
  );
}

export const hex = (text: string) => Buffer.from(text.replaceAll(" ", ""), "hex");
