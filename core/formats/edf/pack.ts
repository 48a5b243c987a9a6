import type { Limits, Variant } from "./header.js";

/** Writes one record's rows at `start`, channel after channel, and gives the position after them. */
type Packer = (values: Float64Array, view: DataView, start: number) => number;

/** What is missing becomes zero, or the limit nearest to it. */
export function packerFor(limits: readonly Limits[], variant: Variant): Packer {
  const steps = variant.digitalMax - variant.digitalMin;
  const least = Float64Array.from(limits, ([min]) => Number(min));
  const gains = Float64Array.from(limits, ([min, max]) => steps / (Number(max) - Number(min)));
  return (values, view, start) => pack(values, view, start, least, gains, variant);
}

function pack(
  values: Float64Array,
  view: DataView,
  start: number,
  least: Float64Array,
  gains: Float64Array,
  { digitalMin, digitalMax, bytesPerSample }: Variant,
): number {
  const steps = digitalMax - digitalMin;
  const width = least.length;
  const channelBytes = ((values.length / width) * bytesPerSample) | 0;
  // Row by row, since stepping down a column would miss the processor's cache.
  for (let index = 0, rowAt = start; index < values.length; rowAt += bytesPerSample) {
    for (let channel = 0, at = rowAt; channel < width; channel++, index++, at += channelBytes) {
      let step = (values[index]! - least[channel]!) * gains[channel]!;
      if (!(step >= 0 && step <= steps)) {
        if (!Number.isFinite(values[index])) step = -least[channel]! * gains[channel]!;
        step = Math.max(0, Math.min(steps, step));
      }
      const digital = digitalMin + ((step + 0.5) | 0);
      view.setInt16(at, digital, true);
      if (bytesPerSample === 3) view.setInt8(at + 2, digital >> 16);
    }
  }
  return start + width * channelBytes;
}
