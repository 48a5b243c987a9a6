import { z } from "zod";
import { HEART_SIGNALS } from "../heart/peaks.js";

const EEG_METHODS = ["car", "fixed", "energy", "wavelet"] as const;
export type EegMethod = (typeof EEG_METHODS)[number];

export const DEFAULTS = {
  energyRatio: 20,
  waveletThreshold: 4,
  windowSeconds: 5,
  tonicSeconds: 10,
  hrvSeconds: 60,
};

const described = <Schema extends z.ZodType>(schema: Schema, text: string, usual?: number) =>
  schema.optional().describe(usual === undefined ? text : `${text} (default: ${usual})`);

const channelList = z.array(z.string().regex(/^[^,]+$/));

/** What to derive from a stream. Each is a flag and a kit-file key. With no step, all that suits is done. */
export const processingSettings = z.strictObject({
  eeg: described(
    z.enum(["auto", ...EEG_METHODS]),
    "clean the EEG channels; auto chooses a method by the number of channels",
  ),
  car: described(
    z.boolean(),
    "subtract the common average first (default: with 4 or more EEG channels)",
  ),
  removeFirst: described(
    z.int().min(0),
    'method "fixed": how many of the slowest components to remove',
  ),
  removeLast: described(
    z.int().min(0),
    'method "fixed": how many of the fastest components to remove',
  ),
  energyRatio: described(
    z.number().gt(1),
    'method "energy": remove a component if a burst has this many times its usual energy',
    DEFAULTS.energyRatio,
  ),
  waveletThreshold: described(
    z.number().min(1),
    'method "wavelet": remove coefficients beyond this many standard deviations',
    DEFAULTS.waveletThreshold,
  ),
  windowSeconds: described(
    z.number().min(1).max(60),
    "the length of the windows in which components are found",
    DEFAULTS.windowSeconds,
  ),
  notch: described(
    z.enum(["50", "60", "published"]),
    "remove mains hum (power line noise); the published filter is for 50 Hz at a sampling rate of 250 Hz",
  ),
  highPassHz: described(z.number().positive(), "keep frequencies above this one"),
  lowPassHz: described(z.number().positive(), "keep frequencies below this one"),
  decimate: described(z.int().min(2).max(1000), "downsample by this factor, after filtering"),
  gsr: described(z.boolean(), "derive skin conductance at 10 Hz, with its tonic and phasic parts"),
  tonicSeconds: described(
    z.number().min(0).max(120),
    "a rise shorter than this is phasic; 0 turns off the tonic and phasic parts",
    DEFAULTS.tonicSeconds,
  ),
  heart: described(z.boolean(), "derive beats, heart rate, RMSSD and SDNN"),
  heartFrom: described(z.enum(HEART_SIGNALS), "the kind of signal, if its header does not say"),
  hrvSeconds: described(
    z.number().min(10).max(3600),
    "the window for RMSSD and SDNN",
    DEFAULTS.hrvSeconds,
  ),
  channel: described(
    channelList,
    "process these channels (labels or indices), whatever the header calls them",
  ),
  exclude: described(channelList, "leave these channels as they are, such as a bad electrode"),
});

export type ProcessingSettings = z.output<typeof processingSettings>;

/** The kinds of work that settings ask for, outright or by tuning them. */
export interface RequestedAnalyses {
  eeg: boolean;
  filters: boolean;
  gsr: boolean;
  heart: boolean;
  /** Nothing was asked for, so each stream gets what suits it. */
  isAutomatic: boolean;
}

export function requestedAnalyses(settings: ProcessingSettings): RequestedAnalyses {
  const has = (...keys: (keyof ProcessingSettings)[]) =>
    keys.some((key) => settings[key] !== undefined && settings[key] !== false);
  const asked = {
    eeg: has(
      "eeg",
      "car",
      "removeFirst",
      "removeLast",
      "energyRatio",
      "waveletThreshold",
      "windowSeconds",
    ),
    filters: has("notch", "highPassHz", "lowPassHz", "decimate"),
    gsr: settings.gsr ?? has("tonicSeconds"),
    heart: settings.heart ?? has("heartFrom", "hrvSeconds"),
  };
  return { ...asked, isAutomatic: !Object.values(asked).includes(true) };
}
