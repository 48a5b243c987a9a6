import type { BridgeDefinition } from "../../runtime/device.js";
import { SmiDecoder } from "./decoder.js";
import { connectThroughLibrary } from "./library-route.js";
import { routeOf, smiSettings, type SmiSettings } from "./settings.js";
import { connectOverUdp } from "./udp.js";

export const bridge: BridgeDefinition<SmiSettings> = {
  settings: smiSettings,
  example: { route: "udp", host: "192.168.1.2" },
  formFields: ["route", "host", "rateHz"],
  testRole: () => ({ isEyeTracker: true }),
  createDecoder: (settings) => new SmiDecoder(settings),
  // Neither route keeps a backlog, and a server that was restarted must be asked to stream again.
  patienceSeconds: 0,
  settingsOfAddress: ({ protocol, hostname, port }) =>
    protocol === "udp:"
      ? { route: "udp", host: hostname, ...(port && { serverPort: Number(port) }) }
      : undefined,
  connect(settings, link) {
    const route = routeOf(settings);
    return route === "udp"
      ? connectOverUdp(settings, link)
      : connectThroughLibrary(settings, route, link);
  },
};
