import type { Decoder, DeviceEvent } from "../../runtime/device.js";

/** Feeds several decoders until one declares a stream, and from then on only that one. */
export class EitherDecoder implements Decoder {
  private chosen: Decoder | undefined;
  /** What one calls junk may be another's message, so it is counted once the choice is made. */
  private readonly discardedBytes = new Map<Decoder, number>();

  constructor(private readonly candidates: readonly Decoder[]) {}

  feed(bytes: Uint8Array, lane: number): DeviceEvent[] {
    if (this.chosen) return this.chosen.feed(bytes, lane);
    const replies: DeviceEvent[] = [];
    for (const decoder of this.candidates) {
      const events = decoder.feed(bytes, lane);
      let byteCount = this.discardedBytes.get(decoder) ?? 0;
      if (events.some(({ kind }) => kind === "stream")) {
        this.chosen = decoder;
        return [{ kind: "discarded", byteCount }, ...events];
      }
      for (const event of events) {
        if (event.kind === "discarded") byteCount += event.byteCount;
        else replies.push(event);
      }
      this.discardedBytes.set(decoder, byteCount);
    }
    return replies;
  }
}
