// The emulated participant. Each signal depends on the host's time alone.
import { hashToUnit } from "../../core/random.js";

const BREATH_HZ = 0.25;
/** Breathing speeds up and slows the heart by this share. */
const ARRHYTHMIA = 0.04;
const RESPONSE_EVERY_SECONDS = 11;

const bump = (phase: number, centre: number, width: number): number =>
  Math.exp(-(((phase - centre) / width) ** 2) / 2);

const BREATH_RADIANS_PER_SECOND = 2 * Math.PI * BREATH_HZ;

/** How often the heart has beaten. The ECG's R peaks are at the whole numbers. */
export function beatsBy(hostSeconds: number, pulseBpm: number): number {
  const breath = Math.sin(BREATH_RADIANS_PER_SECOND * hostSeconds);
  return (pulseBpm / 60) * (hostSeconds + (ARRHYTHMIA * breath) / BREATH_RADIANS_PER_SECOND);
}

/** The inverse of `beatsBy`. Each round leaves only the share `ARRHYTHMIA` of the error. */
export function secondsOfBeat(beat: number, pulseBpm: number): number {
  let seconds = (60 * beat) / pulseBpm;
  for (let round = 0; round < 5; round++)
    seconds += (60 * (beat - beatsBy(seconds, pulseBpm))) / pulseBpm;
  return seconds;
}

/** P wave, QRS complex and T wave, as on a chest strap. */
export function ecgMicrovolts(hostSeconds: number, pulseBpm: number): number {
  const beats = beatsBy(hostSeconds, pulseBpm);
  const phase = beats - Math.round(beats);
  const seconds = (60 * phase) / pulseBpm;
  const complex = 1100 * bump(seconds, 0, 0.01) - 300 * bump(seconds, 0.03, 0.01);
  return 70 * bump(phase, -0.19, 0.03) + complex + 220 * bump(phase, 0.3, 0.05);
}

/** A systolic peak and a dicrotic wave on a baseline that moves with the breath. */
export function ppgMillivolts(hostSeconds: number, pulseBpm: number): number {
  const breath = Math.sin(BREATH_RADIANS_PER_SECOND * hostSeconds);
  const beats = beatsBy(hostSeconds, pulseBpm);
  const phase = beats - Math.floor(beats);
  const pulse = (at: number): number => bump(at, 0.22, 0.07) + 0.42 * bump(at, 0.48, 0.13);
  return 1250 + 25 * breath + 420 * (pulse(phase) + pulse(phase + 1) + pulse(phase - 1));
}

/** A wandering level, with responses that rise in a second or two and fade over several. */
export function skinMicrosiemens(hostSeconds: number): number {
  const newestTurn = Math.floor(hostSeconds / RESPONSE_EVERY_SECONDS);
  let microsiemens = 4 + 0.4 * Math.sin(hostSeconds / 45);
  for (let turn = newestTurn - 3; turn <= newestTurn; turn++) {
    const onsetSeconds = (turn + 0.6 * hashToUnit(turn)) * RESPONSE_EVERY_SECONDS;
    const ageSeconds = Math.max(hostSeconds - onsetSeconds, 0);
    const shape = Math.exp(-ageSeconds / 4) - Math.exp(-ageSeconds / 0.75);
    microsiemens += (0.3 + hashToUnit(~turn)) * shape;
  }
  return microsiemens;
}
