// One person's blinks, on a forehead electrode and in an eye tracker.
import { highPass, noiseSource, sampleSeconds, type Chance, type Signal } from "./parts.js";

export type LostGaze = 0 | -1 | "NaN" | "held";

interface Blink {
  startSeconds: number;
  closingSeconds: number;
  openingSeconds: number;
  /** 1 is a full closure. */
  depth: number;
  /** The height of its deflection, as a share of the usual one. */
  gain: number;
}

function lidAt({ startSeconds, closingSeconds, openingSeconds, depth }: Blink, seconds: number) {
  const since = seconds - startSeconds - closingSeconds;
  const phase = since / (since < 0 ? closingSeconds : openingSeconds);
  return Math.abs(phase) < 1 ? depth * Math.cos((Math.PI * phase) / 2) ** 2 : 0;
}

function blinksOf(random: Chance, seconds: number): Blink[] {
  const [variety, partialShare] = [random.between(0.1, 0.4), random.oneOf(0, 0.15, 0.15)];
  const [closing, opening] = [random.between(0.08, 0.12), random.between(0.18, 0.3)];
  const [pause, isTogether] = [random.between(2, 3), random.oneOf(true, false)];
  const varied = () => Math.min(Math.max(1 + 0.7 * variety * random.normal(), 0.5), 1.7);
  const blinks: Blink[] = [];
  for (let at = random.between(2, 4); at < seconds - 2; at += pause * random.between(1, 1.8)) {
    const stretch = varied();
    blinks.push({
      startSeconds: at,
      closingSeconds: closing * (isTogether ? stretch : Math.sqrt(varied())),
      openingSeconds: opening * stretch,
      depth: random.uniform() < partialShare ? random.between(0.3, 0.7) : 1,
      gain: random.between(0.85, 1.15),
    });
  }
  return blinks;
}

/** The blink that began last. It must be asked in order of time. */
function latestOf(blinks: Blink[]): (seconds: number) => Blink {
  let at = 0;
  return (seconds) => {
    while ((blinks[at + 1]?.startSeconds ?? Infinity) <= seconds) at++;
    return blinks[at]!;
  };
}

function forehead(random: Chance, blinks: Blink[], length: number): Signal {
  const rateHz = random.oneOf(128, 128, 256, 500);
  const [height, deviation] = [random.between(120, 300), random.between(4, 12)];
  const [alpha, hum] = [random.between(0, 12), random.oneOf(0, 30)];
  const coupling = highPass(random.oneOf(0.1, 0.2, 0.5), rateHz);
  const [noise, blinkAt] = [noiseSource(random, rateHz, 0.85), latestOf(blinks)];
  const seconds = sampleSeconds(random, rateHz, length);
  const values = seconds.map((at) => {
    const deflection = height * blinkAt(at).gain * lidAt(blinkAt(at), at);
    const rhythms = alpha * Math.sin(63 * at) * Math.sin(at) + hum * Math.sin(100 * Math.PI * at);
    return 4200 + coupling(deflection + deviation * noise()) + rhythms;
  });
  return { name: "Reference", type: "EEG", rateHz, labels: ["AF3"], seconds, values };
}

function tracker(
  random: Chance,
  blinks: Blink[],
  length: number,
  lost: LostGaze,
  ratesHz: number[],
): Signal {
  const rateHz = random.oneOf(...ratesHz);
  const [covered, recoverySeconds] = [random.between(0.45, 0.75), random.oneOf(0, 0.04)];
  const [lossesPerSecond, blinkAt] = [random.oneOf(0, 0, 0.05), latestOf(blinks)];
  const seconds = sampleSeconds(random, rateHz, length);
  const values = new Float64Array(2 * seconds.length);
  let [x, y, blindUntil] = [800, 500, 0];
  seconds.forEach((at, index) => {
    if (random.uniform() < 2 / rateHz)
      [x, y] = [random.between(100, 1500), random.between(100, 900)];
    if (random.uniform() < lossesPerSecond / rateHz)
      blindUntil = at + random.logBetween(0.01, 0.15);
    const isCovered = lidAt(blinkAt(at), at) > covered;
    if (isCovered) blindUntil = at + recoverySeconds * random.uniform();
    const isLost = index > 0 && (isCovered || at < blindUntil);
    for (const [axis, place] of [x, y].entries()) {
      const mark = lost === "held" ? values[2 * index - 2 + axis]! : Number(lost);
      values[2 * index + axis] = isLost ? mark : place + 5 * random.normal();
    }
  });
  return { name: "Target", type: "Gaze", rateHz, labels: ["gaze_x", "gaze_y"], seconds, values };
}

export function blinking(
  random: Chance,
  seconds: number,
  lost: LostGaze,
  gazeRatesHz = [30, 30, 60, 120, 250, 500],
): [Signal, Signal] {
  const blinks = blinksOf(random, seconds);
  return [forehead(random, blinks, seconds), tracker(random, blinks, seconds, lost, gazeRatesHz)];
}
