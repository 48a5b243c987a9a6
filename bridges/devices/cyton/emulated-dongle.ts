// The radio, the dongle and its driver: when the board's packets reach the host, and in what state.
import { z } from "zod";
import { seededRandom } from "../../../core/random.js";
import {
  deliveries,
  timelineSettings,
  type Delivery,
  type Sampling,
} from "../../emulation/timeline.js";
import { PACKET_BYTES, PACKET_RATE_HZ } from "./protocol.js";

/** Drift, jitter and slot are those of a real log. The latency is made up: no log can show it. */
export const dongleSettings = {
  ...timelineSettings({ driftPpm: 1300, latencyMs: 10, jitterMs: 0.7, burst: 1 }),
  slotMs: z
    .number()
    .min(0.1)
    .max(1000)
    .default(7.5)
    .describe("the interval at which the dongle passes on its data"),
  lumps: z
    .boolean()
    .default(false)
    .describe("the driver's latency timer is at its default, so data comes every half second"),
  damagePercent: z.number().min(0).max(100).default(0).describe("packets that lose some bytes"),
};

type DongleSettings = z.output<z.ZodObject<typeof dongleSettings>>;

/** An FTDI driver's buffer of 4096 bytes, less the status bytes of its 64 USB packets. */
const LUMP_BYTES = 3968;

export interface Slot {
  arrivalSeconds: number;
  deliveries: Delivery[];
}

export function* slots(
  settings: DongleSettings,
  span: Omit<Sampling, "nominalRateHz">,
): Generator<Slot> {
  const random = seededRandom(settings.seed + 2);
  const slotSeconds = settings.slotMs / 1000;
  const sampling = { ...span, nominalRateHz: PACKET_RATE_HZ };
  let slot: Slot | undefined;
  let dueSeconds = -Infinity;
  for (const delivery of deliveries({ ...settings, jitterMs: 0 }, sampling)) {
    if (!slot || delivery.arrivalSeconds > dueSeconds) {
      if (slot) yield slot;
      dueSeconds = Math.ceil(delivery.arrivalSeconds / slotSeconds) * slotSeconds;
      const lateSeconds = dueSeconds + (settings.jitterMs / 1000) * random.exponential();
      slot = { arrivalSeconds: Math.max(lateSeconds, slot?.arrivalSeconds ?? 0), deliveries: [] };
    }
    slot.deliveries.push(delivery);
  }
  if (slot) yield slot;
}

/** Takes each slot's packets, and gives the bytes that the host can then read. */
export function createDriver(settings: DongleSettings): (packets: Buffer[]) => Buffer {
  const random = seededRandom(settings.seed + 3);
  const damage = (packet: Buffer): Buffer[] => {
    if (random.uniform() * 100 >= settings.damagePercent) return [packet];
    const from = Math.floor(random.uniform() * PACKET_BYTES);
    return [packet.subarray(0, from), packet.subarray(from + 1 + Math.floor(random.uniform() * 8))];
  };
  let held = Buffer.alloc(0);
  return (packets) => {
    const bytes = Buffer.concat([held, ...packets.flatMap(damage)]);
    const end = bytes.length - (settings.lumps ? bytes.length % LUMP_BYTES : 0);
    held = bytes.subarray(end);
    return bytes.subarray(0, end);
  };
}
