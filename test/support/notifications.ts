import { IDENTITY_LANE, encodeIdentity } from "../../bridges/links/ble/gatt.js";
import type { Decoder, DeviceEvent, DeviceStream } from "../../bridges/runtime/device.js";
import type { FramesResult } from "../../bridges/runtime/run-frames.js";
import { channelOf, stampsOf } from "./bridges.js";

export type Notification = [lane: number, bytes: ArrayLike<number>];

export function identityOf(lanes: readonly number[]): Notification {
  return [IDENTITY_LANE, encodeIdentity({ id: "0055da000001", name: "Band", lanes: [...lanes] })];
}

/** What a decoder makes of some notifications. `rows` are by the key of their stream. */
export function decodeNotifications(decoder: Decoder, notifications: Iterable<Notification>) {
  const streams: Record<string, DeviceStream> = {};
  const rows: Record<string, number[][]> = {};
  const events: DeviceEvent[] = [];
  let discardedBytes = 0;
  for (const [lane, bytes] of notifications) {
    for (const event of decoder.feed(Uint8Array.from(bytes), lane)) {
      events.push(event);
      if (event.kind === "stream") streams[event.stream.key] = event.stream;
      if (event.kind === "discarded") discardedBytes += event.byteCount;
      if (event.kind !== "samples") continue;
      const width = streams[event.key].channels.length;
      for (let at = 0; at < event.values.length; at += width)
        (rows[event.key] ??= []).push([...event.values.slice(at, at + width)] as number[]);
    }
  }
  return { streams, rows, events, discardedBytes };
}

export function streamNamed({ streams }: FramesResult, name: string) {
  return streams.find(({ spec }) => spec.name === name)!;
}

/**
 * Each stamp against the true time of its sample, which the last channel counts from a simulation's
 * start. The stamp only tells how often the counter has wrapped.
 */
export function stampErrors(
  stream: FramesResult["streams"][number],
  { rateHz, wrap = Infinity, first = 0 }: { rateHz: number; wrap?: number; first?: number },
) {
  const counter = channelOf(stream, stream.spec.channelCount - 1);
  return Array.from(stampsOf(stream), (stamp, at) => {
    const seconds = stamp - 1000;
    const ahead = seconds * rateHz - (counter[at] - first);
    const wraps = Math.round(ahead / wrap);
    return { seconds, errorMs: (1000 * (ahead - (wraps && wraps * wrap))) / rateHz };
  });
}
