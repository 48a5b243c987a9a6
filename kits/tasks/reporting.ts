import { every } from "../../core/clock.js";
import type { Transport } from "../../core/lsl/transport.js";
import { onTicks } from "../../core/ticks.js";

const STATUS_EVERY_SECONDS = 0.25;

/** Calls `report` a few times a second until `work` is over, and once more then. */
export async function reportWhile<Result>(
  work: Promise<Result>,
  { clock }: Transport,
  report: () => void,
): Promise<Result> {
  const result = await work.finally(every(onTicks(clock), STATUS_EVERY_SECONDS, report));
  report();
  return result;
}
