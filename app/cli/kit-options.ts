import { fileURLToPath } from "node:url";
import type { Command } from "commander";
import { loadKit } from "../../kits/kit-file.js";
import type { Kit } from "../../kits/kit.js";
import { withOverrides } from "../../kits/overrides.js";
import type { LslBackend } from "../../core/lsl/transport.js";
import { lslOption, positiveNumber } from "./options.js";

/** What a kit's processes are started from. */
export const CLI_PATH = fileURLToPath(new URL("./main.js", import.meta.url));
export const DEVICE_WAIT_SECONDS = 45;

export interface KitFlags {
  emulate?: boolean;
  set?: string[];
  timeout: number;
  lsl: LslBackend;
}

export function addKitOptions(command: Command, waitSeconds = DEVICE_WAIT_SECONDS): Command {
  return command
    .option("--emulate", "use an emulator for each device; nothing leaves this computer")
    .option(
      "--set <device.key=value>",
      "change a setting of the kit; may be repeated",
      (text, earlier: string[] = []) => [...earlier, text],
    )
    .option(
      "--timeout <seconds>",
      "how long a device may take to send its first sample",
      positiveNumber,
      waitSeconds,
    )
    .addOption(lslOption());
}

export async function kitFrom(source: string, flags: KitFlags): Promise<Kit> {
  return withOverrides(await loadKit(source), flags.set ?? []);
}
