import { Option } from "commander";
import { UserError } from "../../core/errors.js";
import type { LatencyRecord } from "../../kits/kit.js";
import { latencyCorrections } from "../../sync-tests/latency.js";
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
  if (isEmulated) refuseRehearsalOver(kit.members);
}

function refuseRelative({ pairs }: SyncResult, kitPath: string): void {
  if (!pairs.every(({ isRelative }) => isRelative)) return;
  throw new UserError(
    `${kitPath} is unchanged: the reference "${pairs[0]?.reference}" is not on the computer's clock, and its own latency was not measured, so these lags are only relative. ` +
      "Use the edges of an Arduino generator as the reference (docs/first-recording.md shows the wiring), a stimulus program's markers, or a device that was measured against those.",
  );
}

/** Stores the latency of each target whose offset is fixed, and says what was done. */
export async function writeLatencies(results: SyncResult[], kitPath: string): Promise<void> {
  const { memberPublishing, readOwnKit, setKitLatencies } = await import("../../kits/latency.js");
  refuseRelative(results[0]!, kitPath);
  const { kit } = await readOwnKit(kitPath);
  const records = new Map<string, LatencyRecord>();
  const lines: string[] = [];
  const strangers: string[] = [];
  const measuredIds = new Set<number>();
  for (const result of results) {
    const { test } = result.settings;
    for (const { stream, latencyMs, uncertaintyMs, reference } of latencyCorrections(result)) {
      measuredIds.add(stream.id);
      const member = memberPublishing(kit, stream);
      if (!member) strangers.push(`"${stream.name}"`);
      if (!member || records.has(member.label)) continue;
      const record = {
        valueMs: Number(latencyMs.toFixed(2)),
        uncertaintyMs: Math.ceil(uncertaintyMs * 10) / 10,
        date: new Date().toISOString().slice(0, 10),
        reference,
        test,
        emulated: stream.emulated,
      };
      records.set(member.label, record);
      const before = member.common.latencyMs;
      lines.push(
        `Set the latency of "${stream.name}" to ${record.valueMs} ± ${record.uncertaintyMs} ms in ${kitPath}` +
          (before === undefined ? "." : `, in place of ${before} ms.`),
      );
      if (test === "blink")
        lines.push("Blinks cannot measure a latency to better than some tens of milliseconds.");
    }
  }
  const unknown = `No device in ${kitPath} publishes ${strangers.join(", ")}, so no latency is stored for that.`;
  if (records.size === 0 && strangers.length > 0)
    throw new UserError(
      `${unknown} Name the kit that was recorded, or give its device that "name:".`,
    );
  if (records.size === 0)
    return note(
      `${kitPath} is unchanged: no target has a fixed offset that a latency would correct.`,
    );
  await setKitLatencies(kitPath, records);
  note([...lines, "Run the test again to confirm."].join("\n"));
  if (strangers.length > 0) warn(unknown);
  for (const { target, verdict, targetStreamId } of results.flatMap(({ pairs }) => pairs)) {
    if (verdict === "pass" || measuredIds.has(targetStreamId)) continue;
    warn(
      `No latency is stored for ${target}: its lag is not a fixed offset. Follow its remedy first.`,
    );
  }
  if ([...records.values()].some(({ emulated }) => emulated))
    warn(
      "These are the latencies of emulators. They are marked so, and real devices do not get them.",
    );
}
