import type { BridgeDefinition } from "../../runtime/device.js";
import { amplifierQuery, connectOverLsl, type AmplifierMemory } from "./lsl-route.js";
import { createLslDecoder } from "./protocol.js";
import { beplusSettings, type BeplusSettings } from "./settings.js";
import { TcpDecoder } from "./tcp-protocol.js";
import { connectOverTcp } from "./tcp-route.js";

export const bridge: BridgeDefinition<BeplusSettings, AmplifierMemory> = {
  settings: beplusSettings,
  example: { showValues: true },
  formFields: ["source", "host", "mainsHz", "rateHz"],
  testRole: () => ({ fallingEdgeMarker: "TTL" }),
  vendorStreams: ({ host, source }) => (host ? [] : [amplifierQuery(source)]),
  createDecoder: (settings) =>
    settings.host ? new TcpDecoder(settings) : createLslDecoder(settings),
  connect: (settings, link, memory) =>
    settings.host ? connectOverTcp(settings, link) : connectOverLsl(settings, link, memory),
};
