import type { OpenOptions } from "../formats/open-options.js";
import type { Recording } from "../formats/recording.js";
import type { OnProgress } from "../progress.js";

/** Any that is left out is read from the file's name. */
export interface Labels {
  participant?: string;
  session?: string;
  task?: string;
  acquisition?: string;
  run?: string;
}

export const EEG_UNITS = ["uV", "nV", "mV", "V"] as const;

/** What no recording says, and stays the same throughout a study. */
export interface StudySettings {
  /** These three go into a new dataset's description. */
  datasetName?: string;
  authors?: string[];
  license?: string;
  mainsHz?: number;
  eegReference?: string;
  eegGround?: string;
  /** For EEG channels that state none. Default: microvolts. */
  eegUnit?: (typeof EEG_UNITS)[number];
  /** Resamples the EEG to this rate. Default: the rate that lets the samples keep their values. */
  eegRateHz?: number;
  screenDistanceCm?: number;
  /** Width and height. */
  screenSizeCm?: [number, number];
  screenPixels?: [number, number];
}

/** What a bridge's timing stream says of its stamps: a 95 % bound, apart from a fixed delay. */
export interface BridgeUncertainty {
  medianUncertaintyMs: number | null;
  maxUncertaintyMs: number | null;
}

export interface QualityPage {
  html: string;
  streams: readonly { id: number; timing: BridgeUncertainty | null }[];
}

export interface BidsOptions extends Labels, StudySettings {
  /** The dataset's folder, which is made if there is none. */
  root: string;
  /** The EEG, as `STREAM` or `STREAM:CH,CH`. */
  eeg?: string;
  /** Each of these is on unless it is false. */
  retime?: boolean;
  dates?: boolean;
  sourcedata?: boolean;
  /** Replaces a run that has the same labels. */
  overwrite?: boolean;
  open?: Omit<OpenOptions, "onProgress">;
  /** Makes the quality report for `sourcedata/`. */
  assess?: (recording: Recording, name: string, onProgress: OnProgress) => Promise<QualityPage>;
  onProgress?: OnProgress;
  /** Told of each file as soon as it is done with. */
  onFile?: (outcome: FileOutcome) => void;
  /** Stops the work, and throws its reason. Runs that were added stay, and no other leaves a trace. */
  signal?: AbortSignal;
}

export interface AddedRun {
  input: string;
  added: true;
  /** Such as `sub-01_task-test_run-1`. */
  name: string;
  /** From the root, with forward slashes. */
  paths: string[];
  eeg: { stream: string; channels: number; rateHz: number; seconds: number } | null;
  physio: string[];
  events: number;
  /** What was done, and what is not known. */
  notes: string[];
  warnings: string[];
}

export type FileOutcome = AddedRun | { input: string; added: false; error: string };

export interface BidsResult {
  root: string;
  files: FileOutcome[];
  /** About the list of files as a whole. */
  notes: string[];
}
