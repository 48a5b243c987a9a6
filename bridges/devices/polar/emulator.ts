import { z } from "zod";
import { seededRandom } from "../../../core/random.js";
import {
  bleEmulatorSettings,
  serveBle,
  simulateBle,
  type EmulatedBleDevice,
  type Packet,
} from "../../emulation/ble-emulator.js";
import { beatsBy, ecgMicrovolts, ppgMillivolts, secondsOfBeat } from "../../emulation/body.js";
import type { EmulatorDefinition } from "../../emulation/emulator.js";
import { createStimulus } from "../../emulation/stimulus.js";
import { trueRateHz } from "../../emulation/timeline.js";
import { packBits } from "../../links/packed-bits.js";
import { MODEL_NAMES, emulatePolar, offersOf } from "./firmware.js";
import {
  COMMAND,
  INTERVAL_TICKS_PER_SECOND,
  MEASUREMENT,
  UUID,
  chooseSettings,
  parseMeasurementSettings,
  polarProfile,
  startCommand,
  type Measurement,
} from "./protocol.js";
import { polarSettings, wantedRateHz } from "./settings.js";

const emulatorSettings = z.strictObject({
  ...bleEmulatorSettings({ driftPpm: 20, latencyMs: 8, jitterMs: 4, intervalMs: 30 }),
  model: z
    .enum(MODEL_NAMES)
    .default("h10")
    .describe("the model to imitate; a strap has only the standard heart-rate service"),
  pulseBpm: z.number().min(20).max(240).default(72).describe("the participant's mean heart rate"),
  charging: z.boolean().default(false).describe("it is on its charger, and refuses to measure"),
});

type Settings = z.output<typeof emulatorSettings>;

const WAVE_MICROVOLTS = 1000;
const WAVE_RISE_SECONDS = 2 / 130;
const HAS_INTERVALS = 0x10;

/** Once a second: the rate, and the intervals that have ended since the last. */
function* heartRates(startSeconds: number, pulseBpm: number): Generator<Packet> {
  const intervalBefore = (beat: number): number =>
    secondsOfBeat(beat, pulseBpm) - secondsOfBeat(beat - 1, pulseBpm);
  let told = Math.floor(beatsBy(startSeconds, pulseBpm));
  for (let readySeconds = startSeconds + 1; ; readySeconds++) {
    const ticks: number[] = [];
    while (told + 1 <= beatsBy(readySeconds, pulseBpm))
      ticks.push(Math.round(intervalBefore(++told) * INTERVAL_TICKS_PER_SECOND));
    const head = [ticks.length > 0 ? HAS_INTERVALS : 0, Math.round(60 / intervalBefore(told))];
    const bytes = Uint8Array.of(...head, ...packBits(ticks, 16));
    yield { readySeconds, uuid: UUID.heartRate, bytes };
  }
}

export function createPolar(settings: Settings): EmulatedBleDevice {
  const { pulseBpm } = settings;
  const stimulus = createStimulus(settings);
  const random = seededRandom(settings.seed + 1);
  const noise = (size: number): number => size * settings.noise * random.normal();
  const samples: Record<Measurement, (hostSeconds: number) => number[]> = {
    // The wave is wired to the electrodes in place of a participant.
    ecg: (seconds) => [
      noise(8) +
        (stimulus.hasWave
          ? WAVE_MICROVOLTS * stimulus.waveLevel(seconds, WAVE_RISE_SECONDS)
          : ecgMicrovolts(seconds, pulseBpm)),
    ],
    // More blood lets less light through.
    ppg: (seconds) => [
      ...[490_000, 440_000, 560_000].map(
        (level) => level - 5 * ppgMillivolts(seconds, pulseBpm) + noise(20),
      ),
      noise(15) - 40,
    ],
    acceleration: () => [-470, -185, 863].map((milliG) => milliG + noise(3)),
  };
  return emulatePolar(settings.model, {
    clockRatio: (mainRateHz) => trueRateHz(settings, mainRateHz) / mainRateHz,
    sampleAt: (measurement, hostSeconds) => samples[measurement](hostSeconds),
    heartRates: (startSeconds) => heartRates(startSeconds, pulseBpm),
    isCharging: settings.charging,
  });
}

export const emulator: EmulatorDefinition<Settings> = {
  settings: emulatorSettings,
  example: { model: "verity-sense", pulseBpm: 90 },
  start: (settings, { clock }) => serveBle(createPolar(settings), settings, clock),
  simulate(settings, span) {
    const usual = polarSettings.parse({});
    const commands = offersOf(settings.model).flatMap(([measurement, offer]) => {
      const offered = parseMeasurementSettings(offer);
      const chosen = chooseSettings(offered, wantedRateHz(measurement, usual));
      return [[COMMAND.query, MEASUREMENT[measurement]], startCommand(measurement, chosen)];
    });
    const bridge = { profile: polarProfile(true), commands };
    return simulateBle(createPolar(settings), settings, bridge, span);
  },
};
