// The header of the stream in which a bridge publishes its arrivals.
import type { StreamSpec } from "./header.js";
import { findElement, findText, type XmlTree } from "./xml.js";

const LAYOUT_VERSION = 1;

interface Ticks {
  ticksPerSample?: number;
  tickWrap?: number;
}

export function describeArrivals({ ticksPerSample, tickWrap }: Ticks): XmlTree {
  return {
    driftlock_arrivals: {
      layout: LAYOUT_VERSION,
      ticks_per_sample: ticksPerSample,
      tick_wrap: tickWrap,
    },
  };
}

/** Its values are packed bytes, which mean something only to `retime`. */
export function isArrivalsStream(spec: StreamSpec): boolean {
  return findElement(spec.desc, "driftlock_arrivals") !== undefined;
}

/** Only the others can be shown, compared or put on a grid. */
export function splitOffArrivals<Stream extends { header: StreamSpec } | { spec: StreamSpec }>(
  streams: readonly Stream[],
): [others: Stream[], arrivals: Stream[]] {
  const arrivals = streams.filter((one) => isArrivalsStream("spec" in one ? one.spec : one.header));
  return [streams.filter((one) => !arrivals.includes(one)), arrivals];
}

/** Undefined for a layout from a later release. */
export function ticksOfArrivals(spec: StreamSpec): Ticks | undefined {
  const number = (name: string) =>
    Number(findText(spec.desc, `driftlock_arrivals/${name}`)) || undefined;
  if (number("layout") !== LAYOUT_VERSION) return undefined;
  return { ticksPerSample: number("ticks_per_sample"), tickWrap: number("tick_wrap") };
}
