import { IDENTITY_LANE, UNKNOWN_DEVICE, decodeIdentity } from "../../links/ble/gatt.js";
import { batteryEvents, batteryStream, countedSamples } from "../../runtime/common-streams.js";
import { MAIN_STREAM, type Decoder, type DeviceEvent } from "../../runtime/device.js";
import {
  COMMAND,
  LANE,
  MEASUREMENT,
  MEASUREMENTS,
  SETTING,
  STATUS,
  chooseSettings,
  parseControl,
  parseFrame,
  parseHeartRate,
  parseMeasurementSettings,
  type Measurement,
} from "./protocol.js";
import { SampleCounter } from "./sample-counter.js";
import { mainSignal, wantedRateHz, type PolarSettings } from "./settings.js";
import { INTERVALS, heartRateStream, intervalStream, measuredStream } from "./streams.js";

/** What the set-up gets to hear. The features are also told of a sensor that has none. */
export type Heard =
  | { kind: "features"; measurements: Measurement[] }
  | {
      kind: "response";
      command: number;
      measurement: Measurement;
      status: number;
      chosen?: Chosen;
    };

type Chosen = Map<number, number>;

const SENSOR_RATE = "sensor-rate";
const UNREADABLE =
  "Some of the sensor's frames cannot be read, and are left as gaps. They may be cut short by " +
  "the Bluetooth adapter, or be of a kind that driftlock does not know.";

/** Learns each measurement's rate and scale from the replies that pass through it. */
export class PolarDecoder implements Decoder {
  private identity = UNKNOWN_DEVICE;
  private readonly chosen = new Map<Measurement, Chosen>();
  private readonly running = new Map<
    Measurement,
    { key: string; factor: number; counter: SampleCounter }
  >();
  private settingBytes: number[] = [];
  /** Set once the main stream is declared, since the others are named after it. */
  private heartRateKey: string | undefined;
  private batteryPercent: number | undefined;
  private hasWarned = false;

  constructor(private readonly settings: PolarSettings) {}

  feed(bytes: Uint8Array, lane: number): DeviceEvent[] {
    return this.decode(bytes, lane) ?? [{ kind: "discarded", byteCount: bytes.length }];
  }

  private decode(bytes: Uint8Array, lane: number): DeviceEvent[] | undefined {
    switch (lane) {
      case IDENTITY_LANE:
        this.identity = decodeIdentity(bytes);
        return this.identity.lanes.includes(LANE.control) ? [] : this.takeFeatures([]);
      case LANE.control:
        return this.takeControl(bytes);
      case LANE.data:
        return this.takeFrame(bytes);
      case LANE.heartRate:
        return this.takeHeartRate(bytes);
      case LANE.battery:
        if (bytes.length !== 1 || bytes[0]! > 100) return undefined;
        this.batteryPercent = bytes[0]!;
        return [{ kind: "health", batteryPercent: this.batteryPercent }];
      default:
        return undefined;
    }
  }

  private takeFeatures(measurements: Measurement[]): DeviceEvent[] {
    const isMain = mainSignal(this.settings, measurements) === "heart-rate";
    const declared = isMain ? this.declareStandard(MAIN_STREAM) : [];
    return [...declared, heard({ kind: "features", measurements })];
  }

  private declareStandard(heartRateKey: string): DeviceEvent[] {
    const { identity } = this;
    this.heartRateKey = heartRateKey;
    const streams = [
      heartRateStream(heartRateKey, identity),
      intervalStream(identity),
      batteryStream(identity.id),
    ];
    return streams.map((stream) => ({ kind: "stream", stream }));
  }

  private takeControl(bytes: Uint8Array): DeviceEvent[] | undefined {
    const message = parseControl(bytes);
    if (!message) return undefined;
    if (message.kind === "features") return this.takeFeatures(message.measurements);
    if (message.kind === "stopped") {
      const notice = (name: string) => `The sensor has stopped its ${name} measurement.`;
      return message.measurements.map((name) => ({ kind: "notice", message: notice(name) }));
    }
    const { command, type, status, hasMore } = message;
    this.settingBytes.push(...message.settingBytes);
    if (hasMore) return [];
    const told = parseMeasurementSettings(Uint8Array.from(this.settingBytes.splice(0)));
    const measurement = MEASUREMENTS.find((name) => MEASUREMENT[name] === type);
    if (!measurement) return [];
    const isDone = status === STATUS.done;
    if (isDone && command === COMMAND.query)
      this.chosen.set(measurement, chooseSettings(told, wantedRateHz(measurement, this.settings)));
    const chosen = this.chosen.get(measurement);
    const rateHz = isDone && command === COMMAND.start && chosen?.get(SETTING.rate);
    return [
      ...(rateHz ? this.begin(measurement, rateHz, told.get(SETTING.factor)?.[0]) : []),
      heard({ kind: "response", command, measurement, status, chosen }),
    ];
  }

  private begin(measurement: Measurement, rateHz: number, factor = 1): DeviceEvent[] {
    const stream = measuredStream(measurement, rateHz, this.identity);
    const { key } = stream;
    this.running.set(measurement, { key, factor, counter: new SampleCounter(rateHz) });
    const others = key === MAIN_STREAM ? this.declareStandard(SENSOR_RATE) : [];
    return [{ kind: "stream", stream }, ...others];
  }

  private takeFrame(bytes: Uint8Array): DeviceEvent[] | undefined {
    const frame = parseFrame(bytes);
    if (!frame && !this.hasWarned) {
      this.hasWarned = true;
      return [
        { kind: "discarded", byteCount: bytes.length },
        { kind: "notice", message: UNREADABLE },
      ];
    }
    const running = frame && this.running.get(frame.measurement);
    const counted = running?.counter.count(frame!.deviceNanoseconds, frame!.sampleCount);
    if (!frame || !running || !counted) return undefined;
    const { key, factor } = running;
    const scale = frame.unitsPerCount * (frame.takesFactor ? factor : 1);
    const signals = frame.counts.map((count) => count * scale);
    const samples = countedSamples(key, signals, counted.numbers);
    return counted.wentBack ? [{ kind: "interrupted", key }, samples] : [samples];
  }

  private takeHeartRate(bytes: Uint8Array): DeviceEvent[] | undefined {
    const reading = parseHeartRate(bytes);
    if (!reading) return undefined;
    if (!this.heartRateKey) return [];
    const { beatsPerMinute, hasContact, intervalsMs } = reading;
    // Off the skin, a strap sends 0 or repeats its last rate.
    const rate = hasContact === false || beatsPerMinute === 0 ? NaN : beatsPerMinute;
    return [
      { kind: "samples", key: this.heartRateKey, values: Float32Array.of(rate) },
      { kind: "samples", key: INTERVALS, values: Float32Array.from(intervalsMs) },
      { kind: "health", contactPercent: hasContact === undefined ? undefined : 100 * +hasContact },
      // The sensor tells only of changes, so a recording that starts later would have no value.
      ...(this.batteryPercent === undefined ? [] : batteryEvents(this.batteryPercent)),
    ];
  }
}

function heard(reply: Heard): DeviceEvent {
  return { kind: "reply", reply };
}
