// What all emulated Bluetooth Low Energy devices share: the radio's slots and faults, live and simulated.
import { z } from "zod";
import type { Cancel, Clock } from "../../core/clock.js";
import { seededRandom } from "../../core/random.js";
import {
  IDENTITY_LANE,
  encodeIdentity,
  type Advertisement,
  type BleProfile,
  type Characteristics,
} from "../links/ble/gatt.js";
import {
  asSerialDevice,
  type Peripheral,
  type PeripheralSession,
} from "../links/ble/peripheral.js";
import { serveSerial, serveSettings } from "../links/serve.js";
import type { WireFrame } from "../runtime/device.js";
import type { RunningEmulator, SimulatedSpan, Simulation } from "./emulator.js";
import { stimulusSettings } from "./stimulus.js";
import { endOfSpanAt, parseSpans, playOnTime, timelineSettings } from "./timeline.js";

interface BleDefaults {
  driftPpm: number;
  latencyMs: number;
  jitterMs: number;
  intervalMs: number;
}

/** The device's format sets the size of its bursts, so `burst` is not offered. */
// eslint-disable-next-line @typescript-eslint/explicit-module-boundary-types -- zod's inferred shape is the type
export function bleEmulatorSettings(usual: BleDefaults) {
  const timeline = z.object(timelineSettings({ ...usual, burst: 1 })).omit({ burst: true });
  return {
    ...timeline.shape,
    ...stimulusSettings,
    listen: serveSettings.listen,
    intervalMs: z
      .number()
      .min(0)
      .max(4000)
      .default(usual.intervalMs)
      .describe("the connection interval: the radio sends only once per interval"),
  };
}

export type BleEmulatorSettings = z.output<z.ZodObject<ReturnType<typeof bleEmulatorSettings>>>;

export interface Packet {
  /** When the device has it ready, on the host's clock. */
  readySeconds: number;
  uuid: string;
  bytes: Uint8Array;
}

/** The radio, as a device's firmware sees it during one connection. */
export interface Transmitter {
  nowSeconds(): number;
  reply(uuid: string, bytes: ArrayLike<number>): void;
  /** Sends each packet when its time comes, until it is cancelled or the connection ends. */
  stream(packets: Iterable<Packet>): Cancel;
}

export interface EmulatedBleDevice extends Advertisement {
  characteristics: Characteristics;
  connect(transmitter: Transmitter): Omit<PeripheralSession, "close">;
}

type Arrived = Packet & { arrivalSeconds: number; isLost: boolean };

/** Gives the packets their arrivals. The planned faults count from `startSeconds`. */
function createAir(settings: BleEmulatorSettings, startSeconds: number) {
  const [outages, stalls] = [parseSpans(settings.outage), parseSpans(settings.stall)];
  const intervalSeconds = settings.intervalMs / 1000;
  let streamCount = 0;
  return function* (packets: Iterable<Packet>): Generator<Arrived> {
    const random = seededRandom(settings.seed + 1000 * ++streamCount);
    let arrivalSeconds = -Infinity;
    for (const packet of packets) {
      const ageSeconds = packet.readySeconds - startSeconds;
      const dueSeconds =
        (endOfSpanAt(stalls, ageSeconds) ?? ageSeconds) +
        (settings.jitterMs * random.exponential()) / 1000;
      const slotSeconds =
        intervalSeconds > 0
          ? Math.ceil(dueSeconds / intervalSeconds) * intervalSeconds
          : dueSeconds;
      // A link keeps its order, so one late packet delays those behind it.
      arrivalSeconds = Math.max(
        arrivalSeconds,
        startSeconds + slotSeconds + settings.latencyMs / 1000,
      );
      const isLost =
        random.uniform() * 100 < settings.lossPercent ||
        endOfSpanAt(outages, ageSeconds) !== undefined;
      yield { ...packet, arrivalSeconds, isLost };
    }
  };
}

/** The device, running on a clock. */
export function livePeripheral(
  device: EmulatedBleDevice,
  settings: BleEmulatorSettings,
  clock: Clock,
): Peripheral {
  // It outlasts a connection, so that the planned faults keep their times.
  let air: ReturnType<typeof createAir> | undefined;
  return {
    ...device,
    connect(notify) {
      const cancels: Cancel[] = [];
      const session = device.connect({
        nowSeconds: () => clock.nowSeconds(),
        reply: notify,
        stream(packets) {
          air ??= createAir(settings, clock.nowSeconds());
          const cancel = playOnTime(clock, air(packets), ({ uuid, bytes, isLost }) =>
            isLost ? undefined : notify(uuid, bytes),
          );
          cancels.push(cancel);
          return cancel;
        },
      });
      return { ...session, close: () => cancels.forEach((cancel) => cancel()) };
    },
  };
}

/** Serves the device to one bridge at a time, on loopback. */
export async function serveBle(
  device: EmulatedBleDevice,
  settings: BleEmulatorSettings,
  clock: Clock,
): Promise<RunningEmulator> {
  const served = await serveSerial(
    { listen: settings.listen, pty: false },
    asSerialDevice(livePeripheral(device, settings, clock)),
    { bridgeSettings: {}, latencyMs: settings.latencyMs },
  );
  const address = served.address.replace("tcp:", "ble:");
  return { ...served, address, bridgeSettings: { ble: address } };
}

/** Several series in one, in the order of their times. */
export function* inOrder<Item>(
  series: readonly Iterable<Item>[],
  secondsOf: (item: Item) => number,
): Generator<Item> {
  const heads = series.map((each) => {
    const rest = each[Symbol.iterator]() as Iterator<Item, undefined>;
    return { rest, item: rest.next().value };
  });
  const timeOf = ({ item }: (typeof heads)[number]) => (item ? secondsOf(item) : Infinity);
  while (heads.some(({ item }) => item)) {
    const first = heads.reduce((best, head) => (timeOf(head) < timeOf(best) ? head : best));
    yield first.item!;
    first.item = first.rest.next().value;
  }
}

/** What a bridge with its usual settings does. */
export interface SimulatedBridge {
  profile: BleProfile;
  commands: readonly ArrayLike<number>[];
}

function* simulateFrames(
  device: EmulatedBleDevice,
  settings: BleEmulatorSettings,
  { profile, commands }: SimulatedBridge,
  { startHostSeconds, durationSeconds }: SimulatedSpan,
): Generator<WireFrame> {
  const { id, name, characteristics } = device;
  const channels = profile.channelsOf(characteristics)!;
  const inputs = channels.inputs.filter(({ uuid }) => uuid in characteristics);
  const lanes = new Map(inputs.map(({ uuid, lane }) => [uuid, lane]));
  const frame = (lane: number | undefined, bytes: ArrayLike<number>, hostSeconds: number) =>
    lane === undefined
      ? []
      : [{ kind: "bytes" as const, hostSeconds, lane, bytes: Uint8Array.from(bytes) }];
  const identity = encodeIdentity({ id, name, isEmulated: true, lanes: [...lanes.values()] });
  const opening = frame(IDENTITY_LANE, identity, startHostSeconds);
  const reply = (uuid: string, bytes: ArrayLike<number>): void =>
    void opening.push(...frame(lanes.get(uuid), bytes, startHostSeconds));
  const air = createAir(settings, startHostSeconds);
  const streams = new Set<Iterable<Packet>>();
  const session = device.connect({
    nowSeconds: () => startHostSeconds,
    reply,
    stream(packets) {
      streams.add(packets);
      return () => void streams.delete(packets);
    },
  });
  for (const { uuid, isRead } of inputs) if (isRead) reply(uuid, session.read(uuid));
  for (const command of commands) session.write(channels.write!, Uint8Array.from(command));
  yield { kind: "connected", hostSeconds: startHostSeconds };
  yield* opening;
  for (const packet of inOrder([...streams].map(air), ({ arrivalSeconds }) => arrivalSeconds)) {
    if (packet.arrivalSeconds > startHostSeconds + durationSeconds) return;
    if (!packet.isLost) yield* frame(lanes.get(packet.uuid), packet.bytes, packet.arrivalSeconds);
  }
}

export function simulateBle(
  device: EmulatedBleDevice,
  settings: BleEmulatorSettings,
  bridge: SimulatedBridge,
  span: SimulatedSpan,
): Simulation {
  const frames = simulateFrames(device, settings, bridge, span);
  return { bridgeSettings: {}, latencyMs: settings.latencyMs, frames };
}
