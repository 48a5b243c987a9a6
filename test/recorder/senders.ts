import { onTestFinished } from "vitest";
import { every } from "../../core/clock.js";
import type { Transport } from "../../core/lsl/transport.js";
import type { StreamSpec } from "../../core/stream/header.js";
import { range } from "../core/formats/xdf/bytes.js";
import { specOf } from "../core/lsl/helpers.js";

const RATE_HZ = 100;

/** A real outlet whose one channel counts up. */
export async function countingOutlet(transport: Transport, changes: Partial<StreamSpec> = {}) {
  const shape = { format: "double64", channelCount: 1, nominalRateHz: RATE_HZ } as const;
  const outlet = await transport.createOutlet(specOf({ ...shape, ...changes }));
  const { clock } = transport;
  const startSeconds = clock.nowSeconds();
  let count = 0;
  const stop = every(clock, 0.02, () => {
    const due = range(count, Math.floor((clock.nowSeconds() - startSeconds) * RATE_HZ));
    count += due.length;
    const stampsSeconds = Float64Array.from(due, (index) => startSeconds + index / RATE_HZ);
    outlet.push({ stampsSeconds, values: Float64Array.from(due) });
  });
  onTestFinished(stop);
  return outlet;
}

export function countsUp(values: number[]) {
  return values.length > 0 && values.every((value, index) => value === values[0] + index);
}
