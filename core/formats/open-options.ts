import type { OnProgress } from "../progress.js";
import type { TimeOptions } from "../text/time-column.js";

export interface OpenOptions extends TimeOptions {
  /** For an encrypted file. A function is called only if the file needs a password. */
  password?: string | (() => Promise<string>);
  onProgress?: OnProgress;
}
