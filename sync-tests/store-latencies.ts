import { UserError } from "../core/errors.js";
import type { LatencyRecord } from "../kits/kit.js";
import { memberPublishing, readOwnKit, setKitLatencies } from "../kits/latency.js";
import { latencyCorrections } from "./latency.js";
import type { SyncResult } from "./result.js";

function refuseRelative({ pairs }: SyncResult, kitPath: string): void {
  if (!pairs.every(({ isRelative }) => isRelative)) return;
  throw new UserError(
    `${kitPath} is unchanged: the reference "${pairs[0]?.reference}" is not on the computer's clock, and its own latency was not measured, so these lags are only relative. ` +
      "Use the edges of an Arduino generator as the reference (docs/first-recording.md shows the wiring), a stimulus program's markers, or a device that was measured against those.",
  );
}

export interface StoredLatencies {
  /** How many devices got one. */
  count: number;
  notes: string[];
  warnings: string[];
}

/** Stores the latency of each target whose offset is fixed, and says what was done. */
export async function storeLatencies(
  results: SyncResult[],
  kitPath: string,
): Promise<StoredLatencies> {
  refuseRelative(results[0]!, kitPath);
  const { kit } = await readOwnKit(kitPath);
  const records = new Map<string, LatencyRecord>();
  const lines: string[] = [];
  const strangers: string[] = [];
  const measuredIds = new Set<number>();
  for (const result of results) {
    const { test } = result.settings;
    for (const correction of latencyCorrections(result)) {
      const { stream, latencyMs, uncertaintyMs, reference, emulated } = correction;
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
        emulated,
      };
      records.set(member.label, record);
      const before = member.common.latencyMs;
      lines.push(
        `Set the latency of "${stream.name}" to ${record.valueMs} ± ${record.uncertaintyMs} ms in ${kitPath}` +
          (before === undefined ? "." : `, instead of ${before} ms.`),
      );
      if (test === "blink")
        lines.push("Blinks cannot measure a latency to better than some tens of milliseconds.");
    }
  }
  const unknown = `No device in ${kitPath} publishes ${strangers.join(", ")}, so no latency is stored for it.`;
  if (records.size === 0 && strangers.length > 0)
    throw new UserError(
      `${unknown} Name the kit that was recorded, or give its device that "name:".`,
    );
  if (records.size === 0) {
    const notes = [
      `${kitPath} is unchanged: no target has a fixed offset that a latency would correct.`,
    ];
    return { count: 0, notes, warnings: [] };
  }
  await setKitLatencies(kitPath, records);
  const warnings = strangers.length > 0 ? [unknown] : [];
  for (const { target, verdict, targetStreamId } of results.flatMap(({ pairs }) => pairs)) {
    if (verdict === "pass" || measuredIds.has(targetStreamId)) continue;
    warnings.push(
      `No latency is stored for ${target}: its lag is not a fixed offset. Correct the cause of that first.`,
    );
  }
  if ([...records.values()].some(({ emulated }) => emulated))
    warnings.push(
      "These are the latencies of emulators. They are marked as emulated, and used only for devices that are marked so too.",
    );
  return { count: records.size, notes: [...lines, "Run the test again to confirm."], warnings };
}
