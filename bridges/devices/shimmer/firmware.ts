import { AUTO_RANGE } from "./gsr.js";
import {
  ACK,
  COMMAND,
  DATA,
  GSR_BOARD_IDS,
  IN_STREAM,
  MODELS,
  NACK,
  RESPONSE,
  STATUS_BIT,
  crcOf,
  crcSupport,
  littleEndian,
  ticksPerSample,
  timestampBytes,
  type Firmware,
  type Model,
} from "./protocol.js";
import { SENSORS, fieldOf, sensorBitmap, type Field, type Sensor } from "./sensors.js";

export const BATTERY_COUNTS = 2750;

const PACKET_ORDER: Record<Model, Sensor[]> = {
  shimmer3: ["accel", "battery", "adc0", "adc1", "adc2", "ppg", "gsr", "gyro", "wide-accel", "mag"],
  shimmer3r: [
    "gyro",
    "accel",
    "wide-accel",
    "mag",
    "adc0",
    "adc1",
    "adc2",
    "ppg",
    "gsr",
    "battery",
  ],
};

interface Handler {
  argumentBytes?: number;
  /** Refused while streaming. */
  configures?: boolean;
  /** Returns what follows the ACK. */
  run(argument: Buffer): number[] | void;
}

/** The emulated device's state and its answers, from the factory settings on. No I/O, no clock. */
export class EmulatedFirmware {
  gsrRange: number = AUTO_RANGE;
  hasExpansionPower = false;
  isStreaming = false;
  private sensors: { sensor: Sensor; axis: number; field: Field }[] = [];
  private divisor = 640;
  private crcBytes = 0;
  private acksStatus = true;
  private clockBytes = littleEndian(0, 8);
  private readonly crc: ReturnType<typeof crcSupport>;
  private unread = Buffer.alloc(0);

  constructor(
    private readonly model: Model,
    private readonly firmware: Firmware,
  ) {
    this.crc = crcSupport(model, firmware);
    this.select(sensorBitmap(["accel", "gyro", "mag", "battery"]));
  }

  private readonly handlers: Record<number, Handler | undefined> = {
    [COMMAND.inquire]: { run: () => this.inquiry() },
    [COMMAND.start]: { run: () => void (this.isStreaming = true) },
    [COMMAND.stop]: { run: () => void (this.isStreaming = false) },
    [COMMAND.ping]: { run: () => [] },
    [COMMAND.getHardware]: { run: () => [RESPONSE.hardware, MODELS[this.model].hardwareId] },
    [COMMAND.getFirmware]: {
      run: () => {
        const [major, minor, patch] = this.firmware.version;
        return [RESPONSE.firmware, this.firmware.type, 0, major, 0, minor, patch];
      },
    },
    [COMMAND.getBoard]: {
      argumentBytes: 2,
      run: () => [RESPONSE.board, 3, GSR_BOARD_IDS[1]!, 4, 0],
    },
    [COMMAND.getRate]: { run: () => [RESPONSE.rate, ...littleEndian(this.divisor, 2)] },
    [COMMAND.getGsrRange]: { run: () => [RESPONSE.gsrRange, this.gsrRange] },
    [COMMAND.getExpansionPower]: {
      run: () => [RESPONSE.expansionPower, Number(this.hasExpansionPower)],
    },
    [COMMAND.getClock]: { run: () => [RESPONSE.clock, ...this.clockBytes] },
    [COMMAND.getStatus]: { run: () => this.status() },
    [COMMAND.getBattery]: {
      run: () => [IN_STREAM, RESPONSE.battery, ...littleEndian(BATTERY_COUNTS, 2), 0],
    },
    [COMMAND.setRate]: setter(2, (value) => (this.divisor = Math.max(value, 8))),
    [COMMAND.setSensors]: setter(3, (value) => this.select(value)),
    [COMMAND.setGsrRange]: setter(1, (value) => (this.gsrRange = Math.min(value, AUTO_RANGE))),
    [COMMAND.setExpansionPower]: setter(1, (value) => (this.hasExpansionPower = value !== 0)),
    [COMMAND.setCrc]: setter(1, (value) => (this.crcBytes = value <= 2 ? value : 0)),
    [COMMAND.setStatusAck]: setter(1, (value) => (this.acksStatus = value !== 0)),
    [COMMAND.setClock]: { argumentBytes: 8, run: (bytes) => void (this.clockBytes = [...bytes]) },
  };

  get ticksPerSample(): number {
    return ticksPerSample(this.divisor, this.model);
  }

  /** The answers to all the commands that these bytes complete. An unknown one gets none. */
  answer(bytes: ArrayLike<number>): number[] {
    const answers: number[] = [];
    this.unread = Buffer.concat([this.unread, Uint8Array.from(bytes)]);
    while (this.unread.length > 0) {
      const isUnknown = this.unread[0] === COMMAND.setCrc && this.crc === "none";
      const handler = isUnknown ? undefined : this.handlers[this.unread[0]!];
      const byteCount = 1 + (handler?.argumentBytes ?? 0);
      if (this.unread.length < byteCount) break;
      const argument = this.unread.subarray(1, byteCount);
      this.unread = this.unread.subarray(byteCount);
      if (!handler) continue;
      const isRefused = handler.configures && this.isStreaming;
      answers.push(...this.sealed(isRefused ? [NACK] : [ACK, ...(handler.run(argument) ?? [])]));
    }
    return answers;
  }

  disconnect(): void {
    this.isStreaming = false;
    if (this.crc !== "foreign") this.crcBytes = 0;
    this.acksStatus = true;
    this.unread = Buffer.alloc(0);
  }

  unsolicitedStatus(): number[] {
    return this.sealed([...(this.acksStatus ? [ACK] : []), ...this.status()]);
  }

  packet(ticks: number, countsOf: (sensor: Sensor, axis: number) => number): number[] {
    const values = this.sensors.flatMap(({ sensor, axis, field }) => {
      const bytes = littleEndian(Math.round(countsOf(sensor, axis)) >>> 0, field.byteCount);
      return field.isBigEndian ? bytes.reverse() : bytes;
    });
    const stamp = littleEndian(ticks, timestampBytes(this.model, this.firmware));
    return this.sealed([DATA, ...stamp, ...values]);
  }

  private select(bitmap: number): void {
    this.sensors = PACKET_ORDER[this.model]
      .filter((sensor) => bitmap & SENSORS[sensor].bit)
      .flatMap((sensor) =>
        SENSORS[sensor].channelIds.map((id, axis) => ({
          sensor,
          axis,
          field: fieldOf(this.model, id)!,
        })),
      );
  }

  private inquiry(): number[] {
    const config = littleEndian(0, MODELS[this.model].configBytes);
    config[3] = (this.gsrRange << 1) | Number(this.hasExpansionPower);
    const ids = this.sensors.map(({ field }) => field.id);
    return [RESPONSE.inquiry, ...littleEndian(this.divisor, 2), ...config, ids.length, 1, ...ids];
  }

  private status(): number[] {
    const bits =
      STATUS_BIT.card | (this.isStreaming ? STATUS_BIT.sensing | STATUS_BIT.streaming : 0);
    return [IN_STREAM, RESPONSE.status, ...littleEndian(bits, MODELS[this.model].statusBytes)];
  }

  private sealed(message: number[]): number[] {
    if (this.crcBytes === 0) return message;
    // The old firmware's own checksum is not public. Any two bytes that ours does not match will do.
    const crc = this.crc === "foreign" ? crcOf([...message, 1], 2) : crcOf(message, this.crcBytes);
    return [...message, ...crc];
  }
}

function setter(argumentBytes: number, set: (value: number) => unknown): Handler {
  return {
    argumentBytes,
    configures: true,
    run: (bytes) => void set(bytes.readUIntLE(0, argumentBytes)),
  };
}
