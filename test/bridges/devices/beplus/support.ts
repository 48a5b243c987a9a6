import type { StreamInMemory } from "../../../../core/formats/memory-recording.js";
import { stampsOf } from "../../../support/bridges.js";

/** How long after a falling edge of the 1 Hz square wave each TTL marker is stamped. */
export function ttlLagsMs(markers: StreamInMemory) {
  const texts = markers.blocks.flatMap((block) => block.values as string[]);
  return [...stampsOf(markers)]
    .filter((_, index) => texts[index] === "TTL")
    .map((seconds) => ((seconds % 1) - 0.5) * 1000);
}
