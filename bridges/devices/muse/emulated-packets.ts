// The notifications of an emulated headband, in both formats.
import { inOrder, type Packet } from "../../emulation/ble-emulator.js";
import { packBits } from "../../links/packed-bits.js";
import * as athena from "./athena.js";
import * as classic from "./classic.js";
import { DEGREES_PER_SECOND_PER_COUNT, G_PER_COUNT, LANE, RATES_HZ, uuidOf } from "./protocol.js";

/** The participant and the oscillators, from the start of streaming. */
export interface Wearer {
  /** On the host's clock. */
  secondsOf(sensor: keyof typeof RATES_HZ, sample: number): number;
  microvolts(channel: number, hostSeconds: number): number;
  lightCounts(channel: number, hostSeconds: number): number;
  /** Acceleration in g, then rotation in degrees a second. */
  motion(axis: number): number;
}

export const BATTERY_PERCENT = 85;
/** Ten seconds before the EEG's counter wraps, so that every run meets a wrap. */
const FIRST_CLASSIC_COUNTER = classic.COUNTER_WRAP - 213;
const MAX_ATHENA_BYTES = 244;
/**
 * An Athena hands over each sensor's blocks in runs. With runs this long, the EEG's arrivals scatter
 * as they do in real captures.
 */
const RUN_SECONDS = 0.107;

const range = <T>(length: number, at: (index: number) => T): T[] =>
  Array.from({ length }, (_, index) => at(index));
const clipped = (value: number, bits: number): number =>
  Math.min(Math.max(Math.round(value), 0), 2 ** bits - 1);
const motionCounts = (wearer: Wearer, axis: number): number =>
  Math.round(wearer.motion(axis) / (axis < 3 ? G_PER_COUNT : DEGREES_PER_SECOND_PER_COUNT));

/** With the highest bit first. */
const packHighFirst = (values: number[], bits: number): Uint8Array =>
  packBits(values.toReversed(), bits).reverse();

export function classicPackets(wearer: Wearer, hasAux: boolean, hasPpg: boolean): Iterable<Packet> {
  function* sensor(
    clock: keyof typeof RATES_HZ,
    lanes: readonly number[],
    sampleCount: number,
    payload: (channel: number, takenSeconds: number[]) => Uint8Array,
  ): Generator<Packet> {
    for (let packet = 0; ; packet++) {
      const taken = range(sampleCount, (at) => wearer.secondsOf(clock, packet * sampleCount + at));
      const counter = packHighFirst([FIRST_CLASSIC_COUNTER + packet], 16);
      // Real headbands do not send the channels in their order.
      for (const lane of lanes.toReversed()) {
        const bytes = Buffer.concat([counter, payload(lanes.indexOf(lane), taken)]);
        yield { readySeconds: taken.at(-1)!, uuid: uuidOf(lane), bytes };
      }
    }
  }
  const eegCounts = (channel: number, seconds: number): number =>
    clipped(
      classic.EEG_ZERO + wearer.microvolts(channel, seconds) / classic.MICROVOLTS_PER_COUNT,
      12,
    );
  const battery = range(9, (at) => (at ? 0 : BATTERY_PERCENT * classic.BATTERY_COUNTS_PER_PERCENT));
  const sensors = [
    sensor("eeg", LANE.eeg.slice(0, hasAux ? 5 : 4), 12, (channel, taken) =>
      packHighFirst(
        taken.map((seconds) => eegCounts(channel, seconds)),
        12,
      ),
    ),
    sensor("motion", [LANE.acceleration, LANE.gyroscope], 3, (channel) =>
      packHighFirst(
        range(9, (at) => motionCounts(wearer, 3 * channel + (at % 3))),
        16,
      ),
    ),
    sensor("motion", [LANE.battery], RATES_HZ.motion, () => packHighFirst(battery, 16)),
  ];
  const ppg = sensor("light", LANE.ppg, 6, (channel, taken) =>
    packHighFirst(
      taken.map((seconds) => clipped(wearer.lightCounts(channel, seconds), 24)),
      24,
    ),
  );
  return inOrder(hasPpg ? [...sensors, ppg] : sensors, ({ readySeconds }) => readySeconds);
}

/** `tags` are those of the blocks to send. */
export function* athenaPackets(wearer: Wearer, tags: readonly number[]): Generator<Packet> {
  const startSeconds = wearer.secondsOf("eeg", 0);
  type Counts = (channel: number, hostSeconds: number) => number;
  const contents: Record<athena.Layout["content"], [keyof typeof RATES_HZ, number, Counts]> = {
    eeg: [
      "eeg",
      1,
      (channel, seconds) =>
        clipped(
          athena.EEG_ZERO + wearer.microvolts(channel, seconds) / athena.MICROVOLTS_PER_COUNT,
          14,
        ),
    ],
    optics: ["light", 1, (channel, seconds) => clipped(wearer.lightCounts(channel, seconds), 20)],
    motion: ["motion", 1, (axis) => motionCounts(wearer, axis) * (axis < 3 ? 1 : -1)],
    unused: ["eeg", 50, () => 0],
    battery: ["eeg", 256, (at) => (at ? 0 : BATTERY_PERCENT * athena.BATTERY_COUNTS_PER_PERCENT)],
  };
  function* blocks(tag: number) {
    const { content, sampleCount, channelCount, bits } = athena.LAYOUTS[tag]!;
    const [clock, everySamples, countsAt] = contents[content];
    for (let block = 0; ; block++) {
      const taken = range(sampleCount, (at) =>
        wearer.secondsOf(clock, (block * sampleCount + at) * everySamples),
      );
      const counts = taken.flatMap((seconds) => range(channelCount, (at) => countsAt(at, seconds)));
      const run = Math.ceil((taken.at(-1)! - startSeconds) / RUN_SECONDS);
      const bytes = [tag, block, 0, 0, 0, ...packBits(counts, bits)];
      const isPrompt = content !== "eeg";
      yield { readySeconds: isPrompt ? taken.at(-1)! : startSeconds + run * RUN_SECONDS, bytes };
    }
  }
  let [counter, body] = [0, [] as number[]];
  // A packet leaves only when the next block does not fit.
  for (const { readySeconds, bytes } of inOrder(tags.map(blocks), (block) => block.readySeconds)) {
    const length = athena.PACKET_HEAD_BYTES + body.length;
    if (length + bytes.length > MAX_ATHENA_BYTES) {
      const head = [length, ...packBits([counter++], 16), ...range(6, () => 0)];
      yield { readySeconds, uuid: uuidOf(LANE.athena[0]), bytes: Uint8Array.of(...head, ...body) };
      body = [];
    }
    body.push(...bytes);
  }
}
