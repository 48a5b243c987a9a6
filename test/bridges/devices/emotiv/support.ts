import {
  subscribedMessage,
  type Subscription,
} from "../../../../bridges/devices/emotiv/messages.js";
import { createCortexDecoder } from "../../../../bridges/devices/emotiv/protocol.js";
import { emotivSettings } from "../../../../bridges/devices/emotiv/settings.js";

export const HEADSET = { id: "EPOCX-1", settings: { eegRate: 128, memsRate: 64 } };

export const json = (message: unknown) => Buffer.from(JSON.stringify(message));

/** A decoder that has been told of these subscriptions, and the streams that it declared. */
export function subscribedDecoder(subscriptions: Subscription[], settings = {}) {
  const decoder = createCortexDecoder(emotivSettings.parse(settings));
  const events = decoder.feed(subscribedMessage({ headset: HEADSET, streams: subscriptions }), 0);
  const streams = events.flatMap((event) => (event.kind === "stream" ? [event.stream] : []));
  return { feed: (bytes: Uint8Array) => decoder.feed(bytes, 0), streams };
}
