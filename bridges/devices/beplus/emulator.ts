import type { EmulatorDefinition } from "../../emulation/emulator.js";
import { emulatorSettings, type EmulatorSettings } from "./emulated-amplifier.js";
import { simulateOnLsl, startOnLsl } from "./lsl-emulator.js";
import { simulateOnTcp, startOnTcp } from "./tcp-emulator.js";

const ROUTES = {
  lsl: { start: startOnLsl, simulate: simulateOnLsl },
  tcp: { start: startOnTcp, simulate: simulateOnTcp },
};

export const emulator: EmulatorDefinition<EmulatorSettings> = {
  settings: emulatorSettings,
  example: { wave: "square", blinks: true },
  start: (settings, context) => ROUTES[settings.route].start(settings, context),
  simulate: (settings, span) => ROUTES[settings.route].simulate(settings, span),
};
