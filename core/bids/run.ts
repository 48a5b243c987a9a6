import type { StreamOutcome } from "../retime/types.js";
import type { RunLabels } from "./labels.js";
import type { BidsOptions, QualityPage } from "./options.js";

/** What the writers of one run's files share. */
export interface Run {
  labels: RunLabels;
  options: BidsOptions;
  /** What retiming did to each stream. Empty if it was turned off. */
  retimed: readonly StreamOutcome[];
  quality: QualityPage["streams"];
  /** Where to write the file whose name ends so, such as `eeg.json`. */
  place: (ending: string) => string;
  note: (text: string) => void;
  warn: (text: string) => void;
}
