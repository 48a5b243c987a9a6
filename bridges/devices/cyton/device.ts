import { converse } from "../../links/conversation.js";
import { portWire } from "../../links/port.js";
import type { BridgeDefinition } from "../../runtime/device.js";
import { CytonDecoder, type Heard } from "./decoder.js";
import { BAUD_RATE } from "./protocol.js";
import { runCyton } from "./set-up.js";
import { cytonSettings, type CytonSettings } from "./settings.js";

export const bridge: BridgeDefinition<CytonSettings> = {
  settings: cytonSettings,
  example: { port: "COM3", labels: "Fp1,Fp2,C3,C4,P7,P8,O1,O2" },
  formFields: ["port", "daisy", "gain", "labels", "aux", "testSignal"],
  // The wave may be wired to an EEG input or to a pin, so both must be listening.
  testRole({ aux = "accel", testSignal = "off" }) {
    const waveInput = {
      ...(aux === "accel" && { aux: "analog" }),
      ...(testSignal !== "off" && { testSignal: "off" }),
    };
    return Object.keys(waveInput).length > 0 ? { waveInput } : {};
  },
  createDecoder: (settings) => new CytonDecoder(settings),
  connect: (settings, link) =>
    converse<Heard>(link, portWire(settings.port, BAUD_RATE), (talk) =>
      runCyton(talk, settings, link),
    ),
};
