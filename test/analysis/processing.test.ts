import { expect, test } from "vitest";
import { ppgMillivolts, skinMicrosiemens } from "../../bridges/emulation/body.js";
import { seededRandom } from "../../core/random.js";
import { channelKinds } from "../../core/stream/channel-kinds.js";
import { planProcessing } from "../../analysis/processing/plan.js";
import type { ProcessingSettings } from "../../analysis/processing/settings.js";
import type { StreamSpec } from "../../core/stream/header.js";
import { findElement } from "../../core/stream/xml.js";
import { START, derive, largestDifference, sampled, streamFrom } from "./derive.js";
import { simulateEeg } from "./simulated-eeg.js";

const RATE_HZ = 128;
const { recorded } = simulateEeg({ channelCount: 4, rateHz: RATE_HZ, seconds: 30 });
const stamps = sampled(30, RATE_HZ, (at) => START + at);
const BODY = {
  rateHz: RATE_HZ,
  channels: ["Fp1", "Fp2", "O1", "O2", "PPG", "GSR", "EOG", "Counter"],
  signals: [
    ...recorded,
    stamps.map((at) => ppgMillivolts(at, 70)),
    stamps.map(skinMicrosiemens),
    recorded[0],
    stamps.map((_, index) => index % 128),
  ],
};
const ALL: ProcessingSettings = {
  notch: "50",
  highPassHz: 1,
  lowPassHz: 30,
  eeg: "wavelet",
  decimate: 2,
  gsr: true,
  heart: true,
};

const rounded = (values: Float64Array) => Array.from(values, (value) => (value + 1e4).toFixed(5));
const contents = ({ stamps, signals }: ReturnType<typeof derive>[0]) =>
  [stamps, ...signals].map(rounded);

test("only EEG channels are touched, and no stamp moves", () => {
  const [cleaned, ...others] = derive(BODY, { exclude: ["o2"] });
  expect(others).toEqual([]);
  expect(cleaned.stamps).toEqual(stamps);
  const isSame = cleaned.signals.map(
    (signal, at) => largestDifference(signal, BODY.signals[at]) === 0,
  );
  expect(isSame).toEqual([false, false, false, true, true, true, true, true]);
});

test("how samples are cut into blocks makes no difference", () => {
  const random = seededRandom(3);
  const whole = derive(BODY, ALL, () => Infinity).map(contents);
  expect(whole.map(([times]) => times.length)).toEqual([1920, 296, 35, 30]);
  expect(derive(BODY, ALL, () => Math.ceil(20 * random.uniform() ** 3)).map(contents)).toEqual(
    whole,
  );
});

test.each([1, 300])("across %d lost samples, each side is processed as if alone", (lost) => {
  const part = (keep: (index: number) => boolean) => {
    const pick = (values: Float64Array) => values.filter((_, index) => keep(index));
    return derive({ ...BODY, stamps: pick(stamps), signals: BODY.signals.map(pick) }, ALL);
  };
  const [isBefore, isAfter] = [(at: number) => at < 1501, (at: number) => at >= 1501 + lost];
  const [before, after] = [isBefore, isAfter].map((keep) => part(keep).map(contents));
  const both = part((index) => isBefore(index) || isAfter(index));
  expect(both[0].report.gaps).toBe(1);
  expect(both.map(contents)).toEqual(
    before.map((rows, output) => rows.map((row, at) => [...row, ...after[output][at]])),
  );
});

test("a value that is no number stays one, and spreads nowhere", () => {
  const signals = recorded.map((signal) => signal.slice());
  signals[1].fill(NaN, 1000, 1010);
  signals[2][2000] = Infinity;
  const [cleaned] = derive(
    { rateHz: RATE_HZ, signals },
    { notch: "50", highPassHz: 1, eeg: "auto" },
  );
  const holes = (signal: Float64Array) =>
    [...signal.keys()].filter((at) => !Number.isFinite(signal[at]));
  expect(cleaned.signals.map(holes)).toEqual(signals.map(holes));
  expect(cleaned.report.tooShortSeconds).toBe(11 / RATE_HZ);
});

test("where one electrode is left, the average reference does not pass off zeros as its signal", () => {
  const signals = recorded.map((signal, at) => signal.slice().fill(NaN, 0, at > 0 ? 200 : 0));
  const [cleaned] = derive({ rateHz: RATE_HZ, signals }, {});
  expect(cleaned.signals[0].findIndex(Number.isFinite)).toBe(200);
});

function stepsOf({ desc }: StreamSpec) {
  return findElement(desc, "processing")!
    .children.filter(({ name }) => name === "step")
    .map(({ children }) => Object.fromEntries(children.map(({ name, text }) => [name, text])));
}

test("the header lists each step with its settings, after those of an earlier pass", () => {
  const [{ spec }] = derive(BODY, ALL);
  const steps = [
    { name: "notch", mains_hz: "50", channels: "Fp1,Fp2,O1,O2" },
    { name: "band-pass", high_pass_hz: "1", low_pass_hz: "30" },
    { name: "common-average-reference" },
    { name: "amuse-wavelet", wavelet: "sym4", threshold: "4", window_samples: "640" },
    { name: "decimate", factor: "2" },
  ];
  expect(stepsOf(spec)).toMatchObject(steps);
  const again = planProcessing({ spec, rateHz: 64, name: spec.name }, { lowPassHz: 9 });
  expect(stepsOf(again.derivations[0].outputs[0])).toMatchObject([...steps, { name: "low-pass" }]);
});

const numbered = (count: number) => Array.from({ length: count }, (_, at) => `ch${at}`).join();

test.each([
  ["Amp", "EEG", "Cz,ECG,HEOG,AUX_1,TRIGGER,sampleNumber", "eeg ecg other other discrete discrete"],
  ["a", "", "EEG.Counter,EEG.AF3,CQ.AF3,POW.AF3.Alpha,MOT.Q0", "discrete eeg discrete other other"],
  ["a", "", "Fp1-A1,RAW_TP9,M2,Price", "eeg eeg eeg other"],
  ["Board", "", "A0,A1,A2", "other other other"],
  ["Amp", "ExG", "Fp1,EXG1", "eeg other"],
  ["Contact", "Quality", "AF3,F7", "discrete discrete"],
  [
    "a",
    "",
    "S_PPGToHR_PPG_A13_CAL,S_PPG_A13_CAL,S_GSR_Range_CAL,S_GSR_CAL",
    "other ppg discrete gsr",
  ],
  ["openvibeSignal", "signal", numbered(4), "eeg eeg eeg eeg guessed"],
  [
    "a",
    "",
    "EXG Channel 0,EXG Channel 1,EXG Channel 2,EXG Channel 3,Accel Channel 0",
    "eeg eeg eeg eeg other guessed",
  ],
  ["p01_eeg", "", numbered(2), "eeg eeg guessed"],
  ["a", "", numbered(2), "other other"],
  ["Sensors", "Data", numbered(4), "other other other other"],
  ["UN-2024.04.49", "Data", numbered(17), `${"eeg ".repeat(8)}${"other ".repeat(9)}`.trim()],
])("in %s, of type '%s', channels %s are told apart", (name, type, labels, expected) => {
  const channels = labels.split(",");
  const signals = channels.map(() => new Float64Array(0));
  const { kinds, isGuess } = channelKinds(
    streamFrom({ name, type, channels, signals, rateHz: 1 }).spec,
  );
  expect([...kinds, ...(isGuess ? ["guessed"] : [])].join(" ")).toBe(expected);
});
