// Each EEG method on simulated SSVEP with planted blinks: what it removes, what it keeps, and its speed.
import { commonAverage } from "../../analysis/eeg/reference.js";
import { combine, dot } from "../../analysis/eeg/rows.js";
import { planProcessing } from "../../analysis/processing/plan.js";
import { Processor } from "../../analysis/processing/processor.js";
import type { ProcessingSettings } from "../../analysis/processing/settings.js";
import { applyFilter } from "../../analysis/steps/step.js";
import { mean, median } from "../../core/statistics.js";
import { sliceBlock } from "../../core/stream/samples.js";
import { derive, sampled, streamFrom } from "../analysis/derive.js";
import { VISUAL_CORTEX, patternOf, scoreCleaning, simulateEeg } from "../analysis/simulated-eeg.js";
import { verdict } from "./lsl/programs.js";

const GOAL_TIMES_REAL = 20;
const RATE_HZ = 256;
const BLOCK_SAMPLES = 32;
/** What a 60 Hz screen can show. */
const FLICKERS_HZ = [9, 8, 7, 6, 5].map((frames) => 60 / frames);
const TRIAL_SECONDS = 2;
const SECONDS = 100;
/** The largest takes minutes, so has one head. */
const HEADS = [
  { channelCount: 14, seeds: [1, 2, 3] },
  { channelCount: 64, seeds: [1, 2, 3] },
  { channelCount: 256, seeds: [1] },
];
const SSVEP_MICROVOLTS = 2.5;

const METHODS: [string, ProcessingSettings | undefined][] = [
  ["none", undefined],
  ["CAR", { eeg: "car" }],
  ...(["fixed", "energy", "wavelet"] as const).flatMap((eeg): [string, ProcessingSettings][] => [
    [eeg, { eeg, car: false }],
    [`CAR, ${eeg}`, { eeg, car: true }],
  ]),
];

const flickerHz = (at: number) => FLICKERS_HZ[Math.floor(at / TRIAL_SECONDS) % FLICKERS_HZ.length];
const REFERENCES = FLICKERS_HZ.map((hz) =>
  [hz, 2 * hz].flatMap((tone) =>
    [Math.sin, Math.cos].map((wave) =>
      sampled(TRIAL_SECONDS, RATE_HZ, (at) => tone ** 0.5 * wave(2 * Math.PI * tone * at)),
    ),
  ),
);

/** The share of trials whose flicker has the most power, with its harmonic, once 1/f is allowed for. */
function accuracy(occipital: Float64Array): number {
  const length = TRIAL_SECONDS * RATE_HZ;
  const hits = Array.from({ length: occipital.length / length }, (_, index) => {
    const raw = occipital.subarray(index * length, (index + 1) * length);
    const level = mean(raw);
    const trial = raw.map((value) => value - level);
    const powers = REFERENCES.map((waves) => Math.hypot(...waves.map((wave) => dot(wave, trial))));
    return Number(
      FLICKERS_HZ[powers.indexOf(Math.max(...powers))] === flickerHz(index * TRIAL_SECONDS),
    );
  });
  return mean(hits);
}

function measure(channelCount: number, seed: number) {
  const head = simulateEeg({
    channelCount,
    rateHz: RATE_HZ,
    seconds: SECONDS,
    flickerHz,
    ssvepMicrovolts: SSVEP_MICROVOLTS,
    seed,
  });
  const visual = patternOf(VISUAL_CORTEX, channelCount);
  const oz = visual.map((weight) => Number(weight === 1));
  return METHODS.map(([, settings]) => {
    const cleaned = settings
      ? derive({ rateHz: RATE_HZ, signals: head.recorded }, settings)[0].signals
      : head.recorded;
    const hasCar = settings && settings.car !== false;
    const reference = (signals: Float64Array[]) =>
      hasCar ? applyFilter(commonAverage, signals) : signals;
    const { blinkRemoved, eegKept } = scoreCleaning(head, cleaned, reference);
    const [ours, truth] = [cleaned, reference(head.brain)].map(
      (signals) => combine([oz], signals)[0],
    );
    return [blinkRemoved, eegKept, dot(ours, head.ssvep) / dot(truth, head.ssvep), accuracy(ours)];
  });
}

function timesRealTime(): number {
  const seconds = 60;
  const signals = simulateEeg({ channelCount: 64, rateHz: RATE_HZ, seconds }).recorded;
  const { spec, blocks } = streamFrom({ rateHz: RATE_HZ, signals });
  const source = { spec, rateHz: RATE_HZ, name: spec.name };
  const rounds = Array.from({ length: 5 }, () => {
    const before = process.cpuUsage();
    const processor = new Processor(source, planProcessing(source, { eeg: "wavelet" }).derivations);
    for (let from = 0; from < seconds * RATE_HZ; from += BLOCK_SAMPLES) {
      processor.push(sliceBlock(blocks[0], from, from + BLOCK_SAMPLES));
    }
    processor.flush();
    const { user, system } = process.cpuUsage(before);
    return (1e6 * seconds) / (user + system);
  });
  return median(rounds);
}

const speed = timesRealTime();
console.log(
  `CAR and wavelet correction, 64 channels at ${RATE_HZ} Hz: ${speed.toFixed(0)} times real time, by CPU time. ` +
    `Goal ${GOAL_TIMES_REAL} or more: ${verdict(speed >= GOAL_TIMES_REAL)}\n`,
);
console.log(`In per cent. A head has ${SECONDS / TRIAL_SECONDS} trials.\n`);
console.log("| Channels | Method | Blink removed | EEG kept | SSVEP kept | Accuracy |");
console.log("|---|---|---|---|---|---|");
for (const { channelCount, seeds } of HEADS) {
  const runs = seeds.map((seed) => measure(channelCount, seed));
  METHODS.forEach(([name], method) => {
    const cells = runs[0][method].map((_, column) =>
      Math.round(100 * mean(runs.map((run) => run[method][column]))),
    );
    console.log(`| ${[channelCount, name, ...cells].join(" | ")} |`);
  });
}
