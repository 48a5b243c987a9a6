import { expect, test } from "vitest";
import { seededRandom } from "../../../core/random.js";
import { findEdges } from "../../../sync-tests/events/edges.js";
import { median } from "../../../core/statistics.js";

type Random = ReturnType<typeof seededRandom>;

/** Flashes as a light sensor might deliver them. */
interface Scene {
  rateHz?: number;
  lengthSeconds?: number;
  /** Before the first flash, and after the last. */
  idleSeconds?: number;
  pauseAfter?: (flash: number) => number;
  heightOf?: (flash: number) => number;
  spoil?: (light: number, seconds: number, random: Random) => number;
  /** Of the rising and the falling edge's halfway point. */
  delaysMs?: [number, number];
  withinMs?: number;
}

const FLASHES = 20;

function record(scene: Scene) {
  const { rateHz = 250, lengthSeconds = 0.2, idleSeconds = 1 } = scene;
  const { pauseAfter = () => 1.0037, heightOf = () => 1, spoil = (light) => light } = scene;
  const onsets = [idleSeconds];
  while (onsets.length < FLASHES) onsets.push(onsets.at(-1)! + pauseAfter(onsets.length));
  const length = Math.round((onsets.at(-1)! + lengthSeconds + idleSeconds) * rateHz);
  const stampsSeconds = Float64Array.from({ length }, (_, at) => at / rateHz);
  const ramp = (seconds: number) => Math.min(Math.max(seconds * rateHz + 0.5, 0), 1);
  const random = seededRandom(1);
  let flash = 0;
  const values = stampsSeconds.map((seconds) => {
    if (seconds > (onsets[flash + 1] ?? Infinity) - 2 / rateHz) flash++;
    const since = seconds - onsets[flash]!;
    const light = heightOf(flash) * (ramp(since) - ramp(since - lengthSeconds));
    return spoil(light, seconds, random) + 0.01 * random.normal();
  });
  const truth = [onsets, onsets.map((seconds) => seconds + lengthSeconds)];
  return { truth, edges: findEdges({ stampsSeconds, values }) };
}

/** Follows its input with a time constant, in samples, for each direction. */
function follower(up: number, down = up) {
  let level = 0;
  return (input: number) =>
    (level += (input - level) * (1 - Math.exp(-1 / (input > level ? up : down))));
}

function ringingHighPass(radiansPerSample: number) {
  let [level, speed] = [0, 0];
  return (input: number) => {
    const output = input - level - 1.4 * speed;
    speed += radiansPerSample * output;
    level += radiansPerSample * speed;
    return output;
  };
}

test.each<[string, Scene]>([
  ["three shades of grey", { heightOf: (flash) => [1, 0.6, 0.3][flash % 3]! }],
  ["a sensor that slips", { heightOf: (flash) => (flash < 10 ? 1 : 0.22) }],
  ["a light that fades", { heightOf: (flash) => 0.9 ** flash }],
  ["flashes in pairs", { lengthSeconds: 0.1, pauseAfter: (flash) => (flash % 2 ? 0.3 : 2.5) }],
  ["blocks with long pauses", { pauseAfter: (flash) => (flash % 10 ? 0.5 : 15) }],
  ["single frames", { rateHz: 1000, lengthSeconds: 1 / 60, pauseAfter: () => 0.134 }],
  ["glitches", { spoil: (light, _, random) => (random.uniform() < 0.002 ? -40 : light) }],
  [
    "a backlight that is dimmed by pulses",
    { rateHz: 1000, spoil: (light, at) => ((at * 240) % 1 < 0.6 ? light : 0), withinMs: 3 },
  ],
  [
    "a screen that lights up briefly in each frame",
    {
      rateHz: 1000,
      lengthSeconds: 41 / 85,
      pauseAfter: () => 1,
      spoil: (light, at) => light * Math.exp(-6 * ((at * 85 + 1e-6) % 1)),
      // The last frame begins 11.8 ms before the end, and takes 4.9 ms to fall to half the mean.
      delaysMs: [0, -6.9],
      withinMs: 3,
    },
  ],
  [
    "a photoresistor that is slow to go dark",
    { lengthSeconds: 0.4, spoil: follower(1, 20), delaysMs: [1, 53.5], withinMs: 8 },
  ],
  [
    "a high-pass filter that swings back",
    { lengthSeconds: 0.5, spoil: ringingHighPass(0.12), withinMs: 4 },
  ],
  [
    "an open input before and after the run",
    {
      idleSeconds: 25,
      spoil: (light, at, random) => (at < 22 || at > 47 ? 0.6 * random.normal() : light),
    },
  ],
])("every edge is found and timed: %s", (_, scene) => {
  const { truth, edges } = record(scene);
  const { delaysMs = [0, 0], withinMs = 1.5 } = scene;
  for (const [direction, found] of [edges.rising.seconds, edges.falling.seconds].entries()) {
    expect(found.length).toBe(FLASHES);
    const errorsMs = found.map(
      (seconds, at) => 1000 * (seconds - truth[direction]![at]!) - delaysMs[direction]!,
    );
    expect(Math.max(...errorsMs.map(Math.abs))).toBeLessThan(withinMs);
    expect(Math.abs(median(errorsMs))).toBeLessThan(withinMs / 2);
  }
});

test("noise has no edges, also where it is calm for a while", () => {
  const { edges } = record({
    idleSeconds: 10,
    spoil: (_, at, random) => (at < 15 ? random.normal() : 0),
  });
  expect([edges.rising.seconds.length, edges.falling.seconds.length]).toEqual([0, 0]);
});
