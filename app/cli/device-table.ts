import type { BridgeStatus } from "../../bridges/runtime/run-bridge.js";
import { figure } from "../../core/wording.js";
import { table } from "./output.js";

export interface DeviceRow {
  label: string;
  state: string;
  bridge?: BridgeStatus;
}

const HEADING = [
  "Device",
  "State",
  "Samples",
  "Hz",
  "ppm",
  "±ms",
  "Lost",
  "Edits",
  "Invalid bytes",
  "Battery",
  "Contact",
];

function cells({ label, state, bridge }: DeviceRow): string[] {
  const timing = bridge?.timing;
  return [
    label,
    state,
    figure(bridge?.streams[0]?.sampleCount, 0),
    figure(timing?.trueRateHz, 3),
    figure(timing?.driftPpm, 0),
    figure(timing && timing.uncertaintySeconds * 1000, 1),
    figure(timing?.lostSamples, 0),
    timing ? `+${timing.addedSamples}/-${timing.removedSamples}` : "-",
    figure(bridge?.discardedBytes, 0),
    figure(bridge?.batteryPercent, 0),
    figure(bridge?.contactPercent, 0),
  ];
}

export function deviceTable(rows: readonly DeviceRow[]): string {
  const overflows = rows
    .filter(({ bridge }) => bridge?.overflowSamples)
    .map(
      ({ label, bridge }) =>
        `${label}: a receiving program was too slow and missed ${bridge?.overflowSamples} samples.`,
    );
  return [table([HEADING, ...rows.map(cells)]), ...overflows].join("\n");
}
