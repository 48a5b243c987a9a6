// The emulated sensors. Their replies are those that real ones gave.
import type { Cancel } from "../../../core/clock.js";
import type { EmulatedBleDevice, Packet } from "../../emulation/ble-emulator.js";
import { packBits } from "../../links/packed-bits.js";
import {
  COMMAND,
  COMPRESSED,
  FRAME_HEAD_BYTES,
  HEART_RATE_SERVICE,
  MEASUREMENT,
  MEASUREMENTS,
  SETTING,
  STATUS,
  UUID,
  parseMeasurementSettings,
  type Measurement,
} from "./protocol.js";

export const MODEL_NAMES = ["h10", "verity-sense", "strap"] as const;
export type ModelName = (typeof MODEL_NAMES)[number];

interface Sensor {
  /** The settings on offer, as they are sent. */
  offer: string;
  frameType: number;
  bits: number;
  /** A compressed frame holds fewer if they do not fit. */
  frameSamples: number;
  /** Of its own oscillator, against the device's clock. */
  rateErrorPpm: number;
  endsStartWith?: number[];
}

const MODELS: Record<
  ModelName,
  { name: string; features?: string; sensors: Partial<Record<Measurement, Sensor>> }
> = {
  h10: {
    name: "Polar H10 E0000001",
    features: "0f05",
    sensors: {
      ecg: {
        offer: "0001820001010e00",
        frameType: 0,
        bits: 24,
        frameSamples: 73,
        rateErrorPpm: 2600,
      },
      acceleration: {
        offer: "0004190032006400c800010110000203020004000800",
        frameType: 1,
        bits: 16,
        frameSamples: 36,
        rateErrorPpm: 21_500,
        endsStartWith: [1],
      },
    },
  },
  "verity-sense": {
    name: "Polar Sense E0000002",
    features: "0f6e62",
    sensors: {
      ppg: {
        offer: "0001370001011600040104",
        frameType: 0x80,
        bits: 24,
        frameSamples: 42,
        rateErrorPpm: 0,
      },
      acceleration: {
        offer: "000134000101100002010800040103",
        frameType: 0x81,
        bits: 16,
        frameSamples: 83,
        rateErrorPpm: -6200,
      },
    },
  },
  strap: { name: "Strap E0000003", sensors: {} },
};

const FEATURE_BYTES = 17;
const MAX_FRAME_BYTES = 229;
const BATTERY_PERCENT = 90;
const REFUSAL = { command: 1, type: 2, setting: 5 } as const;
/** An H10's clock begins in 2019, counted from 2000. */
const FIRST_NANOSECONDS = 599_616_000_000_000_000n;
const CLOCK_HZ = 32_768;

/** The participant, and the sensor's clock. */
export interface Surroundings {
  /** How fast the device's clock runs against the host's, given the main signal's rate on it. */
  clockRatio(mainRateHz: number): number;
  sampleAt(measurement: Measurement, hostSeconds: number): number[];
  heartRates(startHostSeconds: number): Iterable<Packet>;
  isCharging: boolean;
}

/** One whole sample and one block of differences. */
function compress(rows: number[][], bits: number): number[] {
  const steps = rows.slice(1).flatMap((row, at) => row.map((value, i) => value - rows[at]![i]!));
  const width = 33 - Math.clz32(Math.max(...steps.map((step) => (step < 0 ? ~step : step))));
  return [...packBits(rows[0]!, bits), width, rows.length - 1, ...packBits(steps, width)];
}

function* frames(
  measurement: Measurement,
  { frameType, bits, frameSamples }: Sensor,
  hostSecondsOf: (sample: number) => number,
  clockRatio: number,
  surroundings: Surroundings,
): Generator<Packet> {
  const encode = (rows: number[][]): number[] =>
    frameType & COMPRESSED ? compress(rows, bits) : [...packBits(rows.flat(), bits)];
  for (let first = 0; ;) {
    const rows = Array.from({ length: frameSamples }, (_, at) =>
      surroundings.sampleAt(measurement, hostSecondsOf(first + at)).map(Math.round),
    );
    let body = encode(rows);
    while (FRAME_HEAD_BYTES + body.length > MAX_FRAME_BYTES) {
      rows.pop();
      body = encode(rows);
    }
    first += rows.length;
    const readySeconds = hostSecondsOf(first - 1);
    const ticks = Math.floor(readySeconds * clockRatio * CLOCK_HZ);
    const bytes = Buffer.from([MEASUREMENT[measurement], ...Array<number>(8), frameType, ...body]);
    bytes.writeBigUInt64LE(FIRST_NANOSECONDS + BigInt(Math.round((ticks * 1e9) / CLOCK_HZ)), 1);
    yield { readySeconds, uuid: UUID.data, bytes };
  }
}

const offerOf = (sensor: Sensor): Buffer => Buffer.from(sensor.offer, "hex");
const onDeviceClock = (rateHz: number, sensor: Sensor): number =>
  rateHz * (1 + sensor.rateErrorPpm / 1e6);

export function emulatePolar(model: ModelName, surroundings: Surroundings): EmulatedBleDevice {
  const { name, features, sensors } = MODELS[model];
  const main = sensors.ecg ?? sensors.ppg;
  const mainHz = main && parseMeasurementSettings(offerOf(main)).get(SETTING.rate)![0]!;
  const clockRatio = main ? surroundings.clockRatio(onDeviceClock(mainHz!, main)) : 1;
  const featureList = Buffer.from((features ?? "").padEnd(2 * FEATURE_BYTES, "0"), "hex");
  return {
    id: `e0000000000${MODEL_NAMES.indexOf(model) + 1}`,
    name,
    services: [HEART_RATE_SERVICE],
    characteristics: {
      [UUID.heartRate]: ["notify"],
      [UUID.battery]: ["read", "notify"],
      ...(features && { [UUID.control]: ["read", "write", "indicate"], [UUID.data]: ["notify"] }),
    },
    connect(transmitter) {
      const running = new Map<Measurement, Cancel>();
      transmitter.stream(surroundings.heartRates(transmitter.nowSeconds()));
      const start = (measurement: Measurement, sensor: Sensor, settings: Uint8Array): number[] => {
        const asked = parseMeasurementSettings(settings);
        const isOffered = [...parseMeasurementSettings(offerOf(sensor))].every(([id, values]) =>
          values.includes(asked.get(id)?.[0] ?? NaN),
        );
        if (surroundings.isCharging) return [STATUS.charging];
        if (running.has(measurement)) return [STATUS.alreadySo];
        if (!isOffered) return [REFUSAL.setting];
        const rateHz = clockRatio * onDeviceClock(asked.get(SETTING.rate)![0]!, sensor);
        const startSeconds = transmitter.nowSeconds();
        const hostSecondsOf = (sample: number): number => startSeconds + sample / rateHz;
        const packets = frames(measurement, sensor, hostSecondsOf, clockRatio, surroundings);
        running.set(measurement, transmitter.stream(packets));
        return [STATUS.done, 0, ...(sensor.endsStartWith ?? [0])];
      };
      const answer = (bytes: Uint8Array): number[] => {
        const [command = 0, type] = bytes;
        const measurement = MEASUREMENTS.find((known) => MEASUREMENT[known] === type);
        const sensor = measurement && sensors[measurement];
        if (command < COMMAND.query || command > COMMAND.stop) return [REFUSAL.command];
        if (!sensor) return [REFUSAL.type];
        if (command === COMMAND.query) return [STATUS.done, 0, ...offerOf(sensor)];
        if (command === COMMAND.start) return start(measurement, sensor, bytes.subarray(2));
        running.get(measurement)?.();
        return running.delete(measurement) ? [STATUS.done, 0] : [STATUS.alreadySo];
      };
      return {
        read: (uuid) => (uuid === UUID.control ? featureList : [BATTERY_PERCENT]),
        write: (_, bytes) =>
          transmitter.reply(UUID.control, [0xf0, bytes[0] ?? 0, bytes[1] ?? 0, ...answer(bytes)]),
      };
    },
  };
}

/** The settings that a model offers for each of its measurements. */
export function offersOf(model: ModelName): [Measurement, Uint8Array][] {
  const { sensors } = MODELS[model];
  return MEASUREMENTS.flatMap((name): [Measurement, Uint8Array][] =>
    sensors[name] ? [[name, offerOf(sensors[name])]] : [],
  );
}
