import { bleSettingsOfAddress, bleWire } from "../../links/ble/wire.js";
import { converse } from "../../links/conversation.js";
import type { BridgeDefinition } from "../../runtime/device.js";
import { heartStreams } from "../../runtime/heart-streams.js";
import { PolarDecoder, type Heard } from "./decoder.js";
import { polarProfile } from "./protocol.js";
import { describePairing, setUpPolar } from "./set-up.js";
import { polarSettings, type PolarSettings } from "./settings.js";

export const bridge: BridgeDefinition<PolarSettings> = {
  settings: polarSettings,
  example: { ble: "1A2B3C4D", accelerationHz: 200 },
  formFields: ["ble", "signal", "accelerationHz"],
  // Only the ECG's electrodes can be wired to the test wave.
  testRole: ({ signal }) => ({ hasNoInput: signal === "ppg" || signal === "heart-rate" }),
  // A frame holds up to 0.8 s, and some straps tell their rate only every 2 s.
  silenceSeconds: () => 4,
  settingsOfAddress: bleSettingsOfAddress,
  createDecoder: (settings) => new PolarDecoder(settings),
  derive: ({ heartRate }, main, output) => (heartRate ? heartStreams(main, output) : undefined),
  async connect(settings, link) {
    const usesPmd = settings.signal !== "heart-rate";
    const refusalRemedy = usesPmd ? describePairing() : undefined;
    const wire = bleWire({ ...polarProfile(usesPmd), refusalRemedy }, settings.ble, link);
    await converse<Heard>(link, wire, async (talk) => {
      const told = talk.heardOnOpening.findLast((reply) => reply.kind === "features");
      await setUpPolar(talk, told?.measurements ?? [], settings, link);
      link.expectSamples();
    });
  },
};
