import type { BridgeDefinition } from "../shared/device.js";
import { SmiDecoder } from "./decoder.js";
import { connectThroughLibrary } from "./library-route.js";
import { smiSettings, type SmiSettings } from "./settings.js";
import { connectOverUdp } from "./udp.js";

export const bridge: BridgeDefinition<SmiSettings> = {
  settings: smiSettings,
  example: "--route udp --host 192.168.1.2",
  createDecoder: (settings) => new SmiDecoder(settings),
  connect: (settings, link) =>
    settings.route === "udp"
      ? connectOverUdp(settings, link)
      : connectThroughLibrary(settings, settings.route, link),
};
