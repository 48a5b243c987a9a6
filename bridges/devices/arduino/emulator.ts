import { z } from "zod";
import type { Clock } from "../../../core/clock.js";
import { seededRandom } from "../../../core/random.js";
import type { BridgeAccess, EmulatorDefinition, SimulatedSpan } from "../../emulation/emulator.js";
import { createStimulus, stimulusSettings } from "../../emulation/stimulus.js";
import {
  deliveries,
  playOnTime,
  timelineSettings,
  type Delivery,
} from "../../emulation/timeline.js";
import type { SerialSession } from "../../links/serial-device.js";
import { serveSerial, serveSettings } from "../../links/serve.js";
import type { WireFrame } from "../../runtime/device.js";
import { Board, type BoardFacts } from "./board.js";
import { EmulatedUno, type Bench } from "./emulated-uno.js";
import { JUMPERED_SKETCH, FirmataReader, SYSEX, sysex } from "./firmata.js";
import { arduinoSettings, parsePin, pinsSetting } from "./settings.js";

const settingsSchema = z.strictObject({
  // A ceramic resonator, as on many Unos, is far worse than a crystal.
  ...timelineSettings({ driftPpm: 800, latencyMs: 2, jitterMs: 1, burst: 1 }),
  ...stimulusSettings,
  ...serveSettings,
  lines: z
    .boolean()
    .default(false)
    .describe("print A0 and A1 as text lines, instead of using Firmata"),
  rate: z
    .number()
    .min(0.1)
    .max(1000)
    .default(100)
    .describe("the sampling rate of the text lines, or the one to suggest to the bridge"),
  pins: pinsSetting.describe("the pins to suggest to the bridge"),
  jumper: z
    .string()
    .regex(/^D\d\d?$/i, "expected a digital pin, such as D8")
    .optional()
    .describe("an output that is wired to A0 and D2, in place of the wave"),
});

type Settings = z.output<typeof settingsSchema>;

const FULL_SCALE = 1023;
const WAVE_PIN = 2;
const REMEMBERED_CHANGES = 1000;

/** A0 and D2 carry the wave or the jumper. The other analog pins carry slow sines. */
function createBench(settings: Settings): Bench {
  const stimulus = createStimulus(settings);
  const random = seededRandom(settings.seed + 1);
  const jumperPin = settings.jumper && parsePin(settings.jumper).number;
  // A round is worked out when it is due at the host, after the pin may have changed again.
  const changes: { hostSeconds: number; level: number }[] = [];
  const wired = (seconds: number): number | undefined => {
    if (settings.jumper) return changes.findLast((each) => each.hostSeconds <= seconds)?.level ?? 0;
    return stimulus.hasWave ? stimulus.waveLevel(seconds, 0) : undefined;
  };
  return {
    counts(channel, seconds) {
      const sine = 0.5 + 0.25 * Math.sin(Math.PI * (channel + 1) * seconds);
      const level = (channel === 0 ? wired(seconds) : undefined) ?? sine;
      const counts = Math.round(level * FULL_SCALE + settings.noise * random.normal());
      return Math.max(0, Math.min(counts, FULL_SCALE));
    },
    isHigh(pin, seconds) {
      const level = pin === WAVE_PIN ? wired(seconds) : undefined;
      return level === undefined ? undefined : level > 0.5;
    },
    onOutput(pin, level, hostSeconds) {
      if (pin !== jumperPin) return;
      if (changes.push({ hostSeconds, level }) > REMEMBERED_CHANGES) changes.shift();
    },
  };
}

/** What runs on the board. */
type Sketch = Pick<EmulatedUno, "intervalMs" | "receive" | "round">;

function loadSketch(settings: Settings): Sketch {
  const bench = createBench(settings);
  if (!settings.lines) return new EmulatedUno(bench, settings.jumper ? JUMPERED_SKETCH : undefined);
  return {
    intervalMs: 1000 / settings.rate,
    receive: () => [],
    round: (seconds) => [
      ...Buffer.from(`A0:${bench.counts(0, seconds)} A1:${bench.counts(1, seconds)}\r\n`),
    ],
  };
}

function bytesOf(sketch: Sketch, delivery: Delivery): Uint8Array {
  return Uint8Array.from([...delivery.takenSeconds].flatMap((seconds) => sketch.round(seconds)));
}

function openSession(
  settings: Settings,
  clock: Clock,
  send: (bytes: Uint8Array) => void,
): SerialSession {
  const sketch = loadSketch(settings);
  const startSampling = () => {
    const sampling = {
      nominalRateHz: 1000 / sketch.intervalMs,
      startHostSeconds: clock.nowSeconds(),
    };
    return playOnTime(clock, deliveries(settings, sampling), (each) => send(bytesOf(sketch, each)));
  };
  let stop = startSampling();
  return {
    receive(bytes) {
      const { intervalMs } = sketch;
      send(Uint8Array.from(sketch.receive(bytes, clock.nowSeconds())));
      if (sketch.intervalMs === intervalMs) return;
      stop();
      stop = startSampling();
    },
    close: () => stop(),
  };
}

function accessOf({ lines, rate, pins, latencyMs, wave, jumper }: Settings): BridgeAccess {
  // No wire leads to the other emulators: each works out the wave from the time.
  const generator = wave !== "off" && !jumper && { waveOnSchedule: true };
  return { latencyMs, bridgeSettings: lines ? { lines, rate } : { rate, pins, ...generator } };
}

/** The board's answers to the set-up of a bridge with these settings. */
function handshake(uno: Sketch, bridgeSettings: unknown, hostSeconds: number): number[] {
  const queries = [SYSEX.firmware, SYSEX.capabilityQuery, SYSEX.mappingQuery];
  const answers = uno.receive(
    queries.flatMap((query) => sysex(query)),
    hostSeconds,
  );
  const facts = Object.assign(
    {},
    ...new FirmataReader().read(Uint8Array.from(answers)),
  ) as BoardFacts;
  const setUp = new Board(facts, arduinoSettings.parse(bridgeSettings)).setUp();
  return [...answers, ...uno.receive([...setUp, ...sysex(SYSEX.pinStateQuery, 0)], hostSeconds)];
}

function* frames(
  settings: Settings,
  bridgeSettings: unknown,
  span: SimulatedSpan,
): Generator<WireFrame> {
  const hostSeconds = span.startHostSeconds;
  const sketch = loadSketch(settings);
  yield { kind: "connected", hostSeconds };
  if (!settings.lines) {
    const bytes = Uint8Array.from(handshake(sketch, bridgeSettings, hostSeconds));
    yield { kind: "bytes", hostSeconds, lane: 0, bytes };
  }
  for (const delivery of deliveries(settings, {
    ...span,
    nominalRateHz: 1000 / sketch.intervalMs,
  })) {
    const bytes = bytesOf(sketch, delivery);
    if (bytes.length > 0)
      yield { kind: "bytes", hostSeconds: delivery.arrivalSeconds, lane: 0, bytes };
  }
}

export const emulator: EmulatorDefinition<Settings> = {
  settings: settingsSchema,
  example: { wave: "square" },
  start: (settings, { clock }) =>
    serveSerial(settings, (send) => openSession(settings, clock, send), accessOf(settings)),
  simulate(settings, span) {
    const access = accessOf(settings);
    const bridgeSettings = { ...access.bridgeSettings, port: "simulated" };
    return { ...access, bridgeSettings, frames: frames(settings, bridgeSettings, span) };
  },
};
