import { expect, test } from "vitest";
import { LiveStamper } from "../../core/timing/live-stamper.js";
import { clockOf, packetsOf, score } from "../core/timing/scenarios.js";

function sizeOf(value: unknown, seen = new Set()): number {
  if (typeof value !== "object" || value === null || seen.has(value)) return 1;
  seen.add(value);
  return Object.values(value).reduce((sum: number, part) => sum + sizeOf(part, seen), 1);
}

test("24 hours keep the same error in constant memory", () => {
  const day = {
    ...{ rateHz: 4, packet: 1, wrap: 256, seconds: 86_400, loss: 0.002, stall: 0.001 },
    ...{ jitterMs: 1, driftPpm: -8693, wanderPpm: 40, wanderSeconds: 3000 },
  };
  const stamper = new LiveStamper(clockOf(day));
  const sizes = [];
  let stamps: number[] = [];
  let truth: number[] = [];
  for (const packet of packetsOf(day)) {
    stamps.push(stamper.push(packet).stampsSeconds[0]);
    if (truth.push(packet.truth[0]) < 4 * 3500) continue;
    const { p95Ms, medianMs } = score(stamps, new Float64Array(truth));
    expect(p95Ms).toBeLessThan(0.5);
    expect(medianMs).toBeCloseTo(12, 0);
    sizes.push(sizeOf(stamper));
    [stamps, truth] = [[], []];
  }
  expect(sizes).toHaveLength(24);
  expect(Math.max(...sizes)).toBeLessThan(1.1 * sizes[0]);
});
