import { hashToUnit } from "../../core/random.js";

export const WAVE_SHAPES = ["square", "coded"] as const;

/**
 * The generator of the sync tests, as a function of time alone, so that processes share it.
 * A coded wave moves each edge by a pseudo-random step, so that no two stretches look alike.
 */
export interface TestWave {
  shape: (typeof WAVE_SHAPES)[number];
  periodSeconds: number;
}

const CODE_STEPS = 4;
const CODE_STEP_PERIODS = 1 / 16;

/** Even edges rise and odd ones fall. */
export function edgeSeconds(wave: TestWave, edge: number): number {
  const steps = wave.shape === "coded" ? Math.floor(hashToUnit(edge) * CODE_STEPS) : 0;
  return (edge / 2 + steps * CODE_STEP_PERIODS) * wave.periodSeconds;
}

export function isRising(edge: number): boolean {
  return edge % 2 === 0;
}

/** The number of the last edge at or before a time. */
export function edgeBefore(wave: TestWave, seconds: number): number {
  const edge = Math.floor((2 * seconds) / wave.periodSeconds);
  return edgeSeconds(wave, edge) <= seconds ? edge : edge - 1;
}

/** From 0 to 1, as seen through a device's filter, which spreads each edge over `riseSeconds`. */
export function waveLevel(wave: TestWave, seconds: number, riseSeconds: number): number {
  const edge = edgeBefore(wave, seconds + riseSeconds / 2);
  const risen =
    riseSeconds > 0 ? Math.min((seconds - edgeSeconds(wave, edge)) / riseSeconds + 0.5, 1) : 1;
  const eased = (1 - Math.cos(Math.PI * risen)) / 2;
  return isRising(edge) ? eased : 1 - eased;
}
