// What is connected for a live test: the kit, and whatever the test or a rehearsal changes about it.
import { loadBridge } from "../../bridges/devices/table.js";
import type { TestRole } from "../../bridges/runtime/device.js";
import { UserError } from "../../core/errors.js";
import { setting } from "../../core/setting-names.js";
import { latencyInForce, latencyRecordOf, type Kit, type KitMember } from "../../kits/kit.js";
import type { KitContext } from "../../kits/run-kit.js";
import type { SyncTest } from "../result.js";

export interface BenchOptions {
  tests: readonly SyncTest[];
  isEmulated: boolean;
  /** The latencies are to be measured, so nothing may stand in for them or for the reference. */
  isCalibration?: boolean;
  /** The wave's shape, where the kit has no generator of its own. */
  wave?: string;
}

export interface Bench extends Pick<KitContext, "emulation" | "withoutPresets"> {
  kit: Kit;
  /** How it differs from the kit that the user wrote. */
  remarks: string[];
}

const GENERATOR_PIN = "D8";
const AMPLIFIER_LABEL = "Bench BE Plus Time Marker";

/** By label. */
export async function testRolesOf({ members }: Kit): Promise<Map<string, TestRole>> {
  const roles = new Map<string, TestRole>();
  for (const { label, device, settings } of members)
    roles.set(label, (await loadBridge(device)).testRole?.(settings) ?? {});
  return roles;
}

function withMember(
  kit: Kit,
  name: string,
  added: Pick<KitMember, "device" | "settings" | "emulation">,
): Kit {
  if (kit.members.some(({ label }) => label === name))
    throw new UserError(
      `This test adds a device called "${name}". Give the kit's device another name.`,
    );
  const member = { ...added, label: name, common: { name }, place: kit.source };
  return { ...kit, members: [...kit.members, member] };
}

/** Adds an Arduino that drives the wave, so that the kit file can stay as participants need it. */
export function withGenerator(kit: Kit, port: string, wave: string): Kit {
  const settings = { port, wavePin: GENERATOR_PIN, wave };
  return withMember(kit, "Generator", { device: "arduino", settings, emulation: {} });
}

/** Refuses, before the long work, a calibration that would have only relative lags. */
export async function checkReference(
  { kit, emulation }: Omit<Bench, "remarks">,
  test: SyncTest,
): Promise<void> {
  const roles = await testRolesOf(kit);
  const isReference = (member: KitMember): boolean => {
    const { generates, isEyeTracker } = roles.get(member.label)!;
    const record = latencyRecordOf(member);
    if (record && !isEyeTracker && (emulation || latencyInForce(member).latencyMeasured))
      return true;
    return generates !== undefined && test !== "blink";
  };
  if (kit.members.some(isReference)) return;
  const remedy =
    test === "blink"
      ? "Measure the EEG device's latency first, with the square-wave test."
      : `Let an Arduino generate the wave, and add ${setting("generator", "PORT")}; docs/first-recording.md shows the wiring.`;
  throw new UserError(
    `No latency can be measured: ${kit.source} has no reference on the computer's clock, and no device whose own latency was measured. ${remedy}`,
  );
}

export async function planBench(whole: Kit, options: BenchOptions): Promise<Bench> {
  const { tests, isEmulated, isCalibration = false, wave = "square" } = options;
  const roles = await testRolesOf(whole);
  const hasWave = tests.some((test) => test !== "blink");
  const remarks: string[] = [];
  const members = whole.members.flatMap((member) => {
    const { label, settings } = member;
    const { generates, waveInput } = roles.get(label)!;
    if (generates && !hasWave) {
      remarks.push(
        `${label} is left out: no generator may be connected while a person wears a device.`,
      );
      return [];
    }
    if (!waveInput || !hasWave) return member;
    const changes = Object.entries(waveInput).map(([key, value]) => `${key}: ${String(value)}`);
    remarks.push(`To record the test wave, ${label} runs this test with ${changes.join("; ")}.`);
    return { ...member, settings: { ...settings, ...waveInput } };
  });
  for (const [index, member] of members.entries()) {
    const mode =
      member.common.compensation ?? (await loadBridge(member.device)).defaultCompensation;
    if (!isCalibration || mode !== "per-second") continue;
    // Its error repeats every second, so a 1 Hz wave would meet the same part of it at every edge.
    members[index] = { ...member, common: { ...member.common, compensation: "clock-fit" } };
    remarks.push(
      `To measure its latency precisely, ${member.label} runs this test with clock-fit compensation.`,
    );
  }
  let kit = { ...whole, members };
  if (!isEmulated) return { kit, remarks };

  const generated = members.map(({ label }) => roles.get(label)?.generates).find(Boolean);
  const withoutPresets = isCalibration || generated !== undefined;
  // The published pairs are all measured from a BE Plus, and one of them is with a second BE Plus.
  const amplifiers = members.filter(({ device }) => device === "beplus").length;
  if (hasWave && !withoutPresets && amplifiers < 2) {
    const emulation = { ip: "127.0.0.9", driftPpm: -25, seed: 2 };
    kit = withMember(kit, AMPLIFIER_LABEL, { device: "beplus", settings: {}, emulation });
    const job = amplifiers === 0 ? "as the reference" : "to compare with the kit's devices";
    remarks.push(`This rehearsal adds an emulated BE Plus ${job}. A real run will not have it.`);
  }
  const emulation = {
    wave: hasWave ? (generated?.wave ?? wave) : "off",
    waveHz: generated?.waveHz,
    blinks: tests.includes("blink"),
  };
  return { kit, remarks, emulation, withoutPresets };
}
