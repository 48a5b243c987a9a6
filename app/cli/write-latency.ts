import { Option } from "commander";
import type { SyncResult } from "../../sync-tests/result.js";
import { note, warn } from "./output.js";

export function writeLatencyOption(): Option {
  return new Option(
    "--write-latency <kit>",
    "store each device's latency in a kit file; needs a reference on the computer's clock",
  );
}

/** Refuses, before the long work, a kit that no latency could be written to. */
export async function checkLatencyKit(kitPath?: string, isEmulated = false): Promise<void> {
  if (kitPath === undefined) return;
  const { readOwnKit, refuseRehearsalOver } = await import("../../kits/latency.js");
  const { kit } = await readOwnKit(kitPath);
  refuseRehearsalOver(kit.members.filter(({ common }) => isEmulated || common.emulated));
}

export async function writeLatencies(results: SyncResult[], kitPath: string): Promise<void> {
  const { storeLatencies } = await import("../../sync-tests/store-latencies.js");
  const { notes, warnings } = await storeLatencies(results, kitPath);
  note(notes.join("\n"));
  for (const text of warnings) warn(text);
}
