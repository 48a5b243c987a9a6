import { hostClock } from "../../core/clock.js";
import type { OnProgress } from "../../core/progress.js";
import { note, printable } from "./output.js";

const TERMINAL_EVERY_SECONDS = 0.2;
const LOG_EVERY_SECONDS = 5;

/** Status on standard error: redrawn in place on a terminal, and every few seconds in a log. */
export class LiveDisplay {
  private drawnLines = 0;
  private shownSeconds: number;

  /** It shows nothing during the first `quietSeconds`. */
  constructor(quietSeconds = 0) {
    this.shownSeconds = hostClock.nowSeconds() + quietSeconds - this.everySeconds();
  }

  show(text: string): void {
    const nowSeconds = hostClock.nowSeconds();
    if (nowSeconds - this.shownSeconds < this.everySeconds()) return;
    this.shownSeconds = nowSeconds;
    if (!process.stderr.isTTY) return note(text);
    this.clear();
    // A wrapped line would spoil the count of lines to erase.
    const width = (process.stderr.columns || 80) - 1;
    const lines = text.split("\n").map((line) => printable(line).slice(0, width));
    note(lines.join("\n"));
    this.drawnLines = lines.length;
  }

  /** A line that stays above the status. */
  note(text: string): void {
    this.clear();
    note(text);
  }

  clear(): void {
    if (this.drawnLines > 0) process.stderr.write(`\x1b[${this.drawnLines}A\x1b[J`);
    this.drawnLines = 0;
  }

  private everySeconds(): number {
    return process.stderr.isTTY ? TERMINAL_EVERY_SECONDS : LOG_EVERY_SECONDS;
  }
}

/** Shows a percentage once `work` has taken more than a second. */
export async function withProgress<T>(
  label: string,
  work: (onProgress: OnProgress) => Promise<T>,
): Promise<T> {
  const display = new LiveDisplay(1);
  try {
    return await work((fractionDone) =>
      display.show(`${label}: ${Math.floor(fractionDone * 100)} %`),
    );
  } finally {
    display.clear();
  }
}
