import type { OnProgress } from "../progress.js";

export const TIME_UNITS = ["s", "ms", "us", "ns"] as const;
export type TimeUnit = (typeof TIME_UNITS)[number];

export interface OpenOptions {
  /** For an encrypted file. A function is called only if the file needs a password. */
  password?: string | (() => Promise<string>);
  /** For a table with no column of times. */
  rateHz?: number;
  /** A table's column of times, where it has no usual name. */
  timeColumn?: string;
  timeUnit?: TimeUnit;
  onProgress?: OnProgress;
}
