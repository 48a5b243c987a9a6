import { z } from "zod";
import type { Cancel, Clock } from "../../../core/clock.js";
import { seededRandom } from "../../../core/random.js";
import type { BridgeAccess, EmulatorDefinition, SimulatedSpan } from "../../emulation/emulator.js";
import { createStimulus, stimulusSettings } from "../../emulation/stimulus.js";
import {
  deliveries,
  playOnTime,
  timelineSettings,
  type Delivery,
} from "../../emulation/timeline.js";
import type { SerialDevice } from "../../links/serial-device.js";
import { serveSerial, serveSettings } from "../../links/serve.js";
import type { WireFrame } from "../../runtime/device.js";
import { ppgMillivolts, skinMicrosiemens } from "../../emulation/body.js";
import { BATTERY_COUNTS, EmulatedFirmware } from "./firmware.js";
import { gsrWord } from "./gsr.js";
import { COMMAND, LOG_AND_STREAM, MODEL_NAMES, TICKS_PER_SECOND } from "./protocol.js";
import type { Sensor } from "./sensors.js";
import { configurationCommands } from "./set-up.js";
import { USUAL_SENSORS, rateSetting, sensorsSetting, shimmerFields } from "./settings.js";

const emulatorSettings = z.strictObject({
  ...timelineSettings({ driftPpm: 18, latencyMs: 12, jitterMs: 6, burst: 3 }),
  ...stimulusSettings,
  ...serveSettings,
  model: z.enum(MODEL_NAMES).default("shimmer3").describe("the model to imitate"),
  firmware: z
    .string()
    .regex(/^\d{1,2}\.\d{1,2}\.\d{1,2}$/, "expected a version such as 0.16.0")
    .default("0.16.0")
    .describe("the LogAndStream version; before 0.5.4, time stamps have 16 bits"),
  rateHz: rateSetting.optional().describe("the rate that the bridge is told to request"),
  sensors: sensorsSetting.optional().describe("the sensors that the bridge is told to request"),
  pulseBpm: z.number().min(20).max(240).default(72).describe("the participant's mean heart rate"),
  statusSeconds: z
    .number()
    .min(0.01)
    .optional()
    .describe("send a status packet among the data at this interval"),
});

type Settings = z.output<typeof emulatorSettings>;

// Ten seconds before the counter wraps, so that every run meets a wrap.
const FIRST_TICKS = 2 ** 24 - 10 * TICKS_PER_SECOND;
const COUNTS_PER_MILLIVOLT = 4095 / 3000;
const WAVE_RISE_PERIODS = 2;

function accessOf({ rateHz, sensors, wave, latencyMs }: Settings): BridgeAccess {
  const withWave = wave === "off" ? sensors : [...(sensors ?? USUAL_SENSORS), "adc0"];
  const bridgeSettings = {
    ...(rateHz && { rateHz }),
    ...(withWave && { sensors: [...new Set(withWave)] }),
  };
  return { bridgeSettings, latencyMs };
}

function createFirmware({ model, firmware }: Settings): EmulatedFirmware {
  const version = firmware.split(".").map(Number) as [number, number, number];
  return new EmulatedFirmware(model, { type: LOG_AND_STREAM, version });
}

/** Gives the bytes of each delivery, leaving out the samples taken before `fromHostSeconds`. */
function createSampler(settings: Settings, firmware: EmulatedFirmware) {
  const stimulus = createStimulus(settings);
  const random = seededRandom(settings.seed + 1);
  const noise = (size: number): number => size * settings.noise * random.normal();
  const adc = (millivolts: number): number =>
    Math.min(Math.max(millivolts * COUNTS_PER_MILLIVOLT + noise(1.5), 0), 4095);
  const countsAt = (hostSeconds: number) => (sensor: Sensor, axis: number) => {
    switch (sensor) {
      case "gsr":
        return gsrWord(
          Math.max(skinMicrosiemens(hostSeconds) + noise(0.002), 0),
          firmware.gsrRange,
        );
      case "ppg":
        return firmware.hasExpansionPower ? adc(ppgMillivolts(hostSeconds, settings.pulseBpm)) : 0;
      case "adc0": {
        const riseSeconds = (WAVE_RISE_PERIODS * firmware.ticksPerSample) / TICKS_PER_SECOND;
        return adc(250 + 2500 * stimulus.waveLevel(hostSeconds, riseSeconds));
      }
      case "battery":
        return BATTERY_COUNTS;
      case "accel":
        return adc(axis === 2 ? 2100 : 1500);
      case "adc1":
      case "adc2":
        return adc(0);
      default:
        return noise(5);
    }
  };
  let statusDueSeconds = -Infinity;
  return (delivery: Delivery, fromHostSeconds: number): Uint8Array => {
    const bytes = Array.from(delivery.takenSeconds).flatMap((hostSeconds, offset) => {
      if (hostSeconds < fromHostSeconds) return [];
      const ticks = FIRST_TICKS + (delivery.firstIndex + offset) * firmware.ticksPerSample;
      const packet = firmware.packet(ticks, countsAt(hostSeconds));
      if (settings.statusSeconds === undefined || hostSeconds < statusDueSeconds) return packet;
      statusDueSeconds = hostSeconds + settings.statusSeconds;
      return [...packet, ...firmware.unsolicitedStatus()];
    });
    return Uint8Array.from(bytes);
  };
}

/** The device behind any wire. `powerOff` stops its clock. */
export function emulateShimmer(
  settings: Settings,
  clock: Clock,
): { device: SerialDevice; powerOff(): void } {
  const firmware = createFirmware(settings);
  const sample = createSampler(settings, firmware);
  let deliver: ((delivery: Delivery) => void) | undefined;
  let sampling: { divisor: number; cancel: Cancel } | undefined;
  // Sampling runs on between connections, so the counter and the planned faults keep their times.
  const keepSampling = (): void => {
    if (sampling?.divisor === firmware.ticksPerSample) return;
    sampling?.cancel();
    const nominalRateHz = TICKS_PER_SECOND / firmware.ticksPerSample;
    const timeline = deliveries(settings, { nominalRateHz, startHostSeconds: clock.nowSeconds() });
    const cancel = playOnTime(clock, timeline, (delivery) => deliver?.(delivery));
    sampling = { divisor: firmware.ticksPerSample, cancel };
  };
  const device: SerialDevice = (send) => {
    let startedHostSeconds = Infinity;
    const sendAny = (bytes: Uint8Array): void => (bytes.length > 0 ? send(bytes) : undefined);
    deliver = (delivery) => sendAny(sample(delivery, startedHostSeconds));
    return {
      receive(bytes) {
        sendAny(Uint8Array.from(firmware.answer(bytes)));
        startedHostSeconds = firmware.isStreaming
          ? Math.min(startedHostSeconds, clock.nowSeconds())
          : Infinity;
        if (firmware.isStreaming) keepSampling();
      },
      close() {
        deliver = undefined;
        firmware.disconnect();
      },
    };
  };
  return { device, powerOff: () => sampling?.cancel() };
}

function* simulateFrames(settings: Settings, span: SimulatedSpan): Generator<WireFrame> {
  const firmware = createFirmware(settings);
  const commands = [
    [COMMAND.getHardware, COMMAND.getFirmware],
    ...configurationCommands(
      shimmerFields.parse(accessOf(settings).bridgeSettings),
      settings.model,
    ),
    [COMMAND.inquire, COMMAND.start],
  ];
  const hostSeconds = span.startHostSeconds;
  yield { kind: "connected", hostSeconds };
  const answers = Uint8Array.from(firmware.answer(commands.flat()));
  yield { kind: "bytes", hostSeconds, lane: 0, bytes: answers };
  const sample = createSampler(settings, firmware);
  const nominalRateHz = TICKS_PER_SECOND / firmware.ticksPerSample;
  for (const delivery of deliveries(settings, { ...span, nominalRateHz })) {
    const bytes = sample(delivery, hostSeconds);
    if (bytes.length > 0)
      yield { kind: "bytes", hostSeconds: delivery.arrivalSeconds, lane: 0, bytes };
  }
}

export const emulator: EmulatorDefinition<Settings> = {
  settings: emulatorSettings,
  example: { wave: "square", driftPpm: 40 },
  async start(settings, { clock }) {
    const shimmer = emulateShimmer(settings, clock);
    const served = await serveSerial(settings, shimmer.device, accessOf(settings));
    return { ...served, close: () => served.close().finally(() => shimmer.powerOff()) };
  },
  simulate(settings, span) {
    const access = accessOf(settings);
    const bridgeSettings = { ...access.bridgeSettings, port: "simulated" };
    return { ...access, bridgeSettings, frames: simulateFrames(settings, span) };
  },
};
