import { readFileSync, writeFileSync } from "node:fs";
import { expect } from "vitest";
import { loadEmulator } from "../../../bridges/devices/table.js";
import type { Notification } from "../../support/notifications.js";
import { scratchPath } from "../../support/scratch.js";
import { askPython, referencePath } from "../peers.js";

/** `parser` is a function of judges.py. */
export async function judge(parser: string, notifications: Notification[]) {
  const path = scratchPath("notifications.json");
  const items = notifications.map(([lane, bytes]) => [
    lane,
    Buffer.from(bytes as number[]).toString("hex"),
  ]);
  writeFileSync(path, JSON.stringify([[parser, items]]));
  return (await askPython("ble/judges.py", [path]))[0] as Record<string, number[][]>;
}

export async function emulatedNotifications(device: string, emulation: object) {
  const emulator = await loadEmulator(device);
  const span = { startHostSeconds: 1000, durationSeconds: 4 };
  return [...emulator.simulate(emulator.settings.parse(emulation), span).frames].flatMap(
    (frame): Notification[] => (frame.kind === "bytes" ? [[frame.lane, frame.bytes]] : []),
  );
}

export function readTable(path: string) {
  const lines = readFileSync(referencePath(`samples/${path}`), "utf8")
    .trim()
    .split(/\r?\n/);
  return lines.slice(1).map((line) => line.split("\t"));
}

/** Ours may have a counter after the values, and are float32. */
export function expectSameRows(ours: number[][], theirs: number[][], tolerance = 1e-6) {
  expect([ours.length, ours.length > 0]).toEqual([theirs.length, true]);
  const differs = (row: number[], at: number) =>
    row.some((value, i) => !(Math.abs(ours[at][i] - value) <= tolerance * Math.abs(value)));
  expect(theirs.findIndex(differs)).toBe(-1);
}

export function sumsOf(rows: number[][], toCounts = (value: number) => value) {
  const sum = (at: number) => rows.reduce((total, row) => total + Math.round(toCounts(row[at])), 0);
  return rows[0].slice(0, -1).map((_, at) => sum(at));
}
