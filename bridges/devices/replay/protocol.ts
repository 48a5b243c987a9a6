import { channelsOf } from "../../../core/stream/channels.js";
import { MAIN_STREAM, type Decoder, type DeviceStream } from "../../runtime/device.js";
import { createRelayReader } from "../../runtime/relay-frames.js";

/** Frames number their streams from 0, and the first is the main one. */
export function createReplayDecoder(): Decoder {
  const read = createRelayReader();
  return {
    feed(bytes) {
      const relayed = read(bytes);
      if (!relayed) return [{ kind: "discarded", byteCount: bytes.length }];
      const key = relayed.streamId === 0 ? MAIN_STREAM : String(relayed.streamId);
      // The replay is under way even if its main stream is empty or begins late.
      if (relayed.kind === "block")
        return [{ kind: "alive" }, { kind: "samples", key, ...relayed.block }];
      const { name, type, format, nominalRateHz, sourceId, desc } = relayed.spec;
      const stream: DeviceStream = {
        key,
        name,
        type,
        format,
        nominalRateHz,
        deviceId: sourceId,
        channels: channelsOf(relayed.spec),
        relayedDesc: desc,
        timing: { kind: "stamped" },
      };
      return [{ kind: "stream", stream }];
    },
  };
}
