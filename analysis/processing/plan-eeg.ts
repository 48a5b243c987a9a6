import { UserError } from "../../core/errors.js";
import { setting } from "../../core/setting-names.js";
import type { XmlTree } from "../../core/stream/xml.js";
import {
  energyRule,
  fixedRule,
  leastWindowSamples,
  removeArtefacts,
  waveletLevels,
  waveletRule,
  type ArtefactRule,
} from "../eeg/artefacts.js";
import { commonAverage } from "../eeg/reference.js";
import { windowed } from "../steps/windowed.js";
import type { Source } from "./derivation.js";
import type { PlannedStep } from "./planned-step.js";
import { DEFAULTS, type EegMethod, type ProcessingSettings } from "./settings.js";

/** Of fewer channels, the average is mostly the signal itself. */
const LEAST_CAR_CHANNELS = 4;
/** MAMEM found fixed rejection best at 256 channels, and wavelets at 64 and 14. */
const LEAST_FIXED_CHANNELS = 160;
const MAX_COMPONENTS = 512;
const MAX_WINDOW_VALUES = 2 ** 25;

const TUNED_BY = {
  fixed: ["removeFirst", "removeLast"],
  energy: ["energyRatio"],
  wavelet: ["waveletThreshold"],
} as const;

function methodOf(settings: ProcessingSettings, channelCount: number): EegMethod {
  const tuned = (["fixed", "energy", "wavelet"] as const).filter((method) =>
    TUNED_BY[method].some((key) => settings[key] !== undefined),
  );
  const named = settings.eeg && settings.eeg !== "auto" ? [settings.eeg] : [];
  const methods = [...new Set([...named, ...tuned])];
  if (methods.length > 1) {
    throw new UserError(
      `The settings mix the EEG methods ${methods.join(" and ")}. Use the settings of only one method.`,
    );
  }
  if (methods[0]) return methods[0];
  if (settings.car && !settings.eeg && !settings.windowSeconds) return "car";
  return channelCount >= LEAST_FIXED_CHANNELS ? "fixed" : "wavelet";
}

interface PlannedRule {
  rule: ArtefactRule;
  description: string;
  record: XmlTree;
}

function planFixed(settings: ProcessingSettings, rank: number, { spec }: Source): PlannedRule {
  const { removeFirst = Math.ceil(rank / 20), removeLast = Math.ceil(rank / 64) } = settings;
  if (removeFirst + removeLast >= rank) {
    throw new UserError(
      `"${spec.name}" has ${rank} components, so nothing is left without the first ${removeFirst} and the last ${removeLast}. Lower ${setting("removeFirst")} or ${setting("removeLast")}.`,
    );
  }
  return {
    rule: fixedRule(removeFirst, removeLast),
    description: `AMUSE without its first ${removeFirst} and last ${removeLast} components`,
    record: { name: "amuse-fixed", remove_first: removeFirst, remove_last: removeLast },
  };
}

function planEnergy(
  { energyRatio = DEFAULTS.energyRatio }: ProcessingSettings,
  rateHz: number,
): PlannedRule {
  return {
    rule: energyRule(energyRatio, rateHz),
    description: `AMUSE without components that have bursts of ${energyRatio} times their usual energy`,
    record: { name: "amuse-energy", energy_ratio: energyRatio },
  };
}

function planWavelet(
  { waveletThreshold = DEFAULTS.waveletThreshold }: ProcessingSettings,
  rateHz: number,
): PlannedRule {
  return {
    rule: waveletRule(waveletThreshold, rateHz),
    description: `AMUSE with wavelet correction beyond ${waveletThreshold} standard deviations`,
    record: {
      name: "amuse-wavelet",
      wavelet: "sym4",
      levels: waveletLevels(rateHz),
      threshold: waveletThreshold,
    },
  };
}

function inWindows(
  planned: PlannedRule,
  settings: ProcessingSettings,
  channelCount: number,
  source: Source,
): PlannedStep {
  const { spec, rateHz } = source;
  const leastSamples = leastWindowSamples(channelCount, rateHz);
  const wantedSamples = (settings.windowSeconds ?? DEFAULTS.windowSeconds) * rateHz;
  const hopSamples = Math.ceil(Math.max(wantedSamples, leastSamples) / 2);
  if (channelCount > MAX_COMPONENTS || 2 * hopSamples * channelCount > MAX_WINDOW_VALUES) {
    throw new UserError(
      `"${spec.name}" is too large for AMUSE, which takes at most ${MAX_COMPONENTS} channels and ${MAX_WINDOW_VALUES} values in a window. Choose fewer with ${setting("channel")}, lower ${setting("windowSeconds")}, or decimate it first.`,
    );
  }
  return {
    make: windowed(hopSamples, (window) => removeArtefacts(window, rateHz, planned.rule)),
    description: planned.description,
    record: { ...planned.record, window_samples: 2 * hopSamples },
    waitSamples: 2 * hopSamples,
    leastSamples,
  };
}

const CAR: PlannedStep = {
  make: commonAverage,
  description: "common average reference",
  record: { name: "common-average-reference" },
  waitSamples: 0,
};

export function planEeg(
  settings: ProcessingSettings,
  channelCount: number,
  source: Source,
): PlannedStep[] {
  const method = methodOf(settings, channelCount);
  const hasCar = settings.car ?? (method === "car" || channelCount >= LEAST_CAR_CHANNELS);
  if (hasCar && channelCount < 2) {
    throw new UserError(
      `"${source.spec.name}" has only one EEG channel, so an average reference would remove the whole signal. Use ${setting("eeg", "wavelet")} without ${setting("car")}.`,
    );
  }
  if (method === "car") {
    if (hasCar) return [CAR];
    throw new UserError(
      `${setting("eeg", "car")} and ${setting("car", false)} contradict each other. Use only one of them.`,
    );
  }
  const rule =
    method === "fixed"
      ? planFixed(settings, channelCount - Number(hasCar), source)
      : (method === "energy" ? planEnergy : planWavelet)(settings, source.rateHz);
  return [...(hasCar ? [CAR] : []), inWindows(rule, settings, channelCount, source)];
}
