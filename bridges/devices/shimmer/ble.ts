import type { BleChannels, BleProfile } from "../../links/ble/gatt.js";
import type { ShimmerSettings } from "./settings.js";

type Wiring = ShimmerSettings["bleWiring"];

/** Every characteristic carries the one stream of bytes. */
const inputs = (...uuids: string[]) => uuids.map((uuid) => ({ uuid, lane: 0 }));
const of3r = (last: number): string => `65333333a11511e29e9a0800200ca10${last}`;

const SHIMMER3: BleChannels = {
  inputs: inputs("495353431e4d4bd9ba6123c647249616"),
  write: "49535343884143f4a8d4ecbe34729bb3",
};
const SHIMMER3R: Record<Wiring, BleChannels> = {
  vendor: { inputs: inputs(of3r(1)), write: of3r(2) },
  alternate: { inputs: inputs(of3r(1), of3r(2)), write: of3r(1), pause: of3r(3) },
};

export function shimmerProfile(wiring: Wiring): BleProfile {
  return {
    title: "Shimmer",
    isCandidate: ({ name }) => /shimmer|s3ble/i.test(name),
    channelsOf: (characteristics) =>
      [SHIMMER3, SHIMMER3R[wiring]].find(({ write }) => write! in characteristics),
  };
}
