// Kinds of recording whose right verdict is known. Each seed gives another recording of the kind.
import { UserError } from "../../../core/errors.js";
import { memoryRecording, type StreamInMemory } from "../../../core/formats/memory-recording.js";
import { checkSync, type PairResult, type SyncSettings } from "../../../sync-tests/check.js";
import { blinking, type LostGaze } from "./blinks.js";
import { chance, markerStream, stamped, type Chance, type Flaw } from "./parts.js";
import * as waves from "./waves.js";

interface Simulated {
  streams: StreamInMemory[];
  settings: Partial<SyncSettings>;
}

type Make = (random: Chance) => Simulated;

export interface Scenario {
  name: string;
  right: "pass" | "fail" | "no wave";
  make: Make;
}

const AUTO = { expectOffsetMs: "auto" } as const;

interface WaveRun {
  seconds?: number;
  periodSeconds?: number;
  flaw?: (random: Chance, seconds: number) => Flaw;
  settings?: Partial<SyncSettings>;
}

export const fallingMarkers = ({ edgesSeconds }: waves.Wave) =>
  markerStream(edgesSeconds.filter((_, at) => at % 2 === 1));

function wave(inputOf: (random: Chance) => waves.Input, run: WaveRun = {}): Make {
  return (random) => {
    const { seconds = random.oneOf(30, 60, 180), flaw, settings = {} } = run;
    const shown = waves.squareWave(random, seconds, run.periodSeconds);
    const signal = waves.through(random, shown, inputOf(random));
    // No device is aligned exactly: up to 0.45 of a sample is left of its filters' delay.
    const target = stamped(
      signal,
      flaw?.(random, seconds) ?? late(random.between(0, 450) / signal.rateHz),
    );
    // A second device adds its period to the tolerance, which would then hold the smallest flaws.
    const isAgainstDevice = !flaw && random.uniform() < 0.25;
    const reference = isAgainstDevice
      ? stamped(waves.through(random, shown, waves.amplifier(random), "Reference"))
      : fallingMarkers(shown);
    return { streams: [reference, target], settings };
  };
}

function flashes(random: Chance): Simulated {
  const { onsetsSeconds, signal, sign } = waves.shortFlashes(random);
  const settings = { ...AUTO, edge: sign > 0 ? "rising" : "falling" } as const;
  return { streams: [markerStream(onsetsSeconds), stamped(signal)], settings };
}

function body(kind: "pulse" | "GSR" | "EEG"): Make {
  return (random) => {
    const seconds = random.oneOf(30, 60, 180);
    const reference = fallingMarkers(waves.squareWave(random, seconds));
    const target = stamped(waves.bodySignal(random, kind, seconds));
    return { streams: [reference, target], settings: random.oneOf({}, AUTO) };
  };
}

function blinks(lost?: LostGaze, flaw?: WaveRun["flaw"], lengths = [90, 180]): Make {
  return (random) => {
    const seconds = random.oneOf(...lengths);
    const [eeg, gaze] = blinking(random, seconds, lost ?? random.oneOf(0, -1, "NaN", "held"));
    return {
      streams: [stamped(eeg), stamped(gaze, flaw?.(random, seconds))],
      settings: { test: "blink" },
    };
  };
}

const anyInput = (random: Chance) =>
  random.oneOf(waves.epoc, waves.epoc, waves.amplifier, waves.weakWave, waves.withHum)(random);
const eitherWay = (random: Chance, size: number) => size * random.oneOf(1, -1);
const late = (ms: number): Flaw => ({ lateMs: () => ms });
const drifting = (ppm: number): Flaw => ({ lateMs: (at) => (ppm * at) / 1000 });
const offBetween = (from: number, to: number, ms: number): Flaw => ({
  lateMs: (at) => (at >= from && at < to ? ms : 0),
});

function offFor12Seconds(random: Chance, seconds: number): Flaw {
  const from = random.between(0, seconds - 12);
  return offBetween(from, from + 12, eitherWay(random, 300));
}

function onArrival(random: Chance): Flaw {
  const meanMs = random.between(15, 40);
  const delaysMs = Array.from({ length: 2000 }, () => meanMs * random.exponential());
  return { lateMs: (at) => delaysMs[Math.floor(at * 9.7)]! };
}

const dying = (random: Chance, seconds: number) => ({
  endSeconds: seconds * random.between(0.1, 0.8),
});
const flawed = (flaw: WaveRun["flaw"], seconds?: number) => wave(anyInput, { flaw, seconds });

const ALIGNED: Record<string, Make> = {
  "an EPOC's filters": wave(waves.epoc),
  "a wave of 20 µV in noise": wave(waves.weakWave),
  "clipping before the filter": wave((random) => waves.epoc(random, "before")),
  "clipping after the filter": wave((random) => waves.epoc(random, "after")),
  "a period of 10 s": wave(waves.epoc, { periodSeconds: 10, seconds: 180 }),
  "hum as large as the wave": wave(waves.withHum),
  "a slow input": wave(waves.slowInput, { settings: AUTO }),
  "a slow input, with a period of 4 s": wave(waves.slowInput, {
    settings: AUTO,
    periodSeconds: 4,
    seconds: 90,
  }),
  "a 3 Hz high-pass": wave(waves.steepHighPass, { settings: AUTO }),
  "six short flashes among interference": flashes,
  "blinks, lost gaze as 0": blinks(0),
  "blinks, lost gaze as NaN": blinks("NaN"),
  "blinks, lost gaze as -1": blinks(-1),
  "blinks, lost gaze held": blinks("held"),
  "a wave of 20 µV in 8 µV of noise": wave((random) => waves.weakWave(random, 8)),
  "the same, with the noise mostly slow": wave((random) => ({
    ...waves.weakWave(random, 8),
    pinkShare: 0.9,
  })),
};

const MISALIGNED: Record<string, Make> = {
  "a delay of 10 ms": flawed((random) => late(eitherWay(random, 10)), 180),
  "a delay of 12 to 480 ms": flawed((random) =>
    late(eitherWay(random, random.logBetween(12, 480))),
  ),
  "a drift of 100 ppm": flawed((random) => drifting(eitherWay(random, 100)), 180),
  "300 ms off for 12 s of 180": flawed(offFor12Seconds, 180),
  "the same on a slow input": wave(waves.slowInput, {
    flaw: offFor12Seconds,
    seconds: 180,
    settings: AUTO,
  }),
  "stamps on arrival": wave(anyInput, { flaw: onArrival, settings: AUTO }),
  "a target that dies early": flawed(dying),
  "gaze 200 ms off": blinks(undefined, (random) => late(eitherWay(random, 200))),
  "gaze 2 s late": blinks(undefined, () => late(2000)),
  "gaze 30 s late": blinks(undefined, () => late(30_000)),
  "gaze 150 ms off for the last 20 s": blinks(undefined, (random, seconds) =>
    offBetween(seconds - 20, seconds, eitherWay(random, 150)),
  ),
  "gaze 0.4 to 3 s late for the last 20 s": blinks(
    undefined,
    (random, seconds) => offBetween(seconds - 20, seconds, random.logBetween(400, 3000)),
    [90, 300],
  ),
  "gaze that drifts by 400 ppm": blinks(
    undefined,
    (random) => drifting(eitherWay(random, 400)),
    [180, 300],
  ),
  "a tracker that dies early": blinks(undefined, dying),
};

const WITHOUT_WAVE = {
  "a pulse": body("pulse"),
  "a resting GSR": body("GSR"),
  "plain EEG": body("EEG"),
};

const all = (right: Scenario["right"], makers: Record<string, Make>): Scenario[] =>
  Object.entries(makers).map(([name, make]) => ({ name, right, make }));

export const SCENARIOS = [
  ...all("pass", ALIGNED),
  ...all("fail", MISALIGNED),
  ...all("no wave", WITHOUT_WAVE),
];

export function simulate(scenario: Scenario, seed: number): Simulated {
  return scenario.make(chance(seed * 1000 + SCENARIOS.indexOf(scenario)));
}

/** Undefined where the check gives no verdict. */
export async function judged({ streams, settings }: Simulated): Promise<PairResult | undefined> {
  const named = { test: "square", reference: "Reference", targets: ["Target"] } as const;
  try {
    return (await checkSync(memoryRecording(streams), { ...named, ...settings })).pairs[0];
  } catch (error) {
    if (error instanceof UserError) return undefined;
    throw error;
  }
}

export function isRight({ right }: Scenario, pair?: PairResult): boolean {
  if (right === "no wave") return pair?.offsetMs === null && pair.faults[0]?.subkind === "no wave";
  return (pair?.verdict === "pass") === (right === "pass");
}
