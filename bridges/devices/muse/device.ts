import { bleSettingsOfAddress, bleWire } from "../../links/ble/wire.js";
import { converse } from "../../links/conversation.js";
import type { BridgeDefinition } from "../../runtime/device.js";
import { MuseDecoder, type Heard } from "./decoder.js";
import { MUSE_PROFILE } from "./protocol.js";
import { setUpMuse } from "./set-up.js";
import { museSettings, type MuseSettings } from "./settings.js";

export const bridge: BridgeDefinition<MuseSettings> = {
  settings: museSettings,
  example: { ble: "Muse-1A2B" },
  formFields: ["ble", "ppg", "motion", "aux"],
  settingsOfAddress: bleSettingsOfAddress,
  createDecoder: (settings) => new MuseDecoder(settings),
  async connect(settings, link) {
    await converse<Heard>(link, bleWire(MUSE_PROFILE, settings.ble, link), async (talk) => {
      await setUpMuse(talk, settings, link);
      link.expectSamples();
    });
  },
};
