import { heartStreams } from "../../runtime/heart-streams.js";
import { bleWire } from "../../links/ble/wire.js";
import { converse } from "../../links/conversation.js";
import { portWire } from "../../links/port.js";
import type { OpenWire } from "../../links/wire.js";
import type { BridgeDefinition, Link } from "../../runtime/device.js";
import { shimmerProfile } from "./ble.js";
import { ShimmerDecoder, type Heard } from "./decoder.js";
import { setUpShimmer } from "./set-up.js";
import { USUAL_SENSORS, shimmerSettings, type ShimmerSettings } from "./settings.js";

const BAUD_RATE = 115_200;

/** `port` comes first, so that an emulator's address overrides a kit's BLE device. */
function wireOf({ port, ble, bleWiring }: ShimmerSettings, link: Link): OpenWire {
  return port === undefined
    ? bleWire(shimmerProfile(bleWiring), ble, link)
    : portWire(port, BAUD_RATE);
}

export const bridge: BridgeDefinition<ShimmerSettings> = {
  settings: shimmerSettings,
  example: { port: "COM5", rateHz: 256 },
  formFields: ["port", "ble", "rateHz", "sensors", "gsrRange"],
  testRole: ({ sensors = [...USUAL_SENSORS] }) =>
    sensors.some((name) => name.startsWith("adc"))
      ? {}
      : { waveInput: { sensors: [...sensors, "adc0"] } },
  // The first samples come once three packets are in step.
  silenceSeconds: ({ rateHz }) => Math.max(2.5, 6 / rateHz),
  createDecoder: ({ port, ble, crcBytes }) => new ShimmerDecoder(port ?? ble ?? "", crcBytes),
  derive: ({ heartRate }, main, output) => (heartRate ? heartStreams(main, output) : undefined),
  async connect(settings, link) {
    await converse<Heard>(link, wireOf(settings, link), async (talk) => {
      await setUpShimmer(talk, settings, link);
      link.expectSamples();
    });
  },
};
