import { UserError } from "../../core/errors.js";
import type { EmulatorDefinition } from "../emulation/emulator.js";
import type { BridgeDefinition } from "../runtime/device.js";

export interface DeviceEntry {
  summary: string;
  device: () => Promise<{ bridge: BridgeDefinition }>;
  emulator?: () => Promise<{ emulator: EmulatorDefinition }>;
}

/** Each is loaded on demand, so that a bridge pays only for its own libraries. */
export const DEVICES: Record<string, DeviceEntry> = {
  emotiv: {
    summary: "Emotiv EPOC, through Cortex",
    device: () => import("./emotiv/device.js"),
    emulator: () => import("./emotiv/emulator.js"),
  },
  beplus: {
    summary: "EB Neuro BE Plus LTM",
    device: () => import("./beplus/device.js"),
    emulator: () => import("./beplus/emulator.js"),
  },
  shimmer: {
    summary: "Shimmer3 and Shimmer3R GSR+",
    device: () => import("./shimmer/device.js"),
    emulator: () => import("./shimmer/emulator.js"),
  },
  smi: {
    summary: "SMI REDn, myGaze and iView X",
    device: () => import("./smi/device.js"),
    emulator: () => import("./smi/emulator.js"),
  },
  neurosky: {
    summary: "NeuroSky MindWave",
    device: () => import("./neurosky/device.js"),
    emulator: () => import("./neurosky/emulator.js"),
  },
  cyton: {
    summary: "OpenBCI Cyton, with or without Daisy",
    device: () => import("./cyton/device.js"),
    emulator: () => import("./cyton/emulator.js"),
  },
  arduino: {
    summary: "Arduino, with StandardFirmata or text lines",
    device: () => import("./arduino/device.js"),
    emulator: () => import("./arduino/emulator.js"),
  },
  muse: {
    summary: "Muse 2016, 2, S and S Athena",
    device: () => import("./muse/device.js"),
    emulator: () => import("./muse/emulator.js"),
  },
  polar: {
    summary: "Polar H10 and Verity Sense, or any heart-rate strap",
    device: () => import("./polar/device.js"),
    emulator: () => import("./polar/emulator.js"),
  },
  replay: {
    summary: "a recording, played as live streams",
    device: () => import("./replay/device.js"),
  },
};

function entryOf(device: string): DeviceEntry {
  if (Object.hasOwn(DEVICES, device)) return DEVICES[device]!;
  throw new UserError(
    `There is no device "${device}". Choose from: ${Object.keys(DEVICES).join(", ")}.`,
  );
}

export async function loadBridge(device: string): Promise<BridgeDefinition> {
  return (await entryOf(device).device()).bridge;
}

export async function loadEmulator(device: string): Promise<EmulatorDefinition> {
  const loaded = await entryOf(device).emulator?.();
  if (!loaded) throw new UserError(`${device} has no emulator, as it needs no hardware.`);
  return loaded.emulator;
}
