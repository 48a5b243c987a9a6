/** Finds the events in a trigger channel, block by block: each change to a code other than 0. */
export class TriggerCodes {
  /** It held a fraction, so it carries no codes, and what was found before does not count. */
  isAnalog = false;
  private lastCode: number | undefined;

  constructor(private readonly onCode: (seconds: number, code: number) => void) {}

  /** The level at which a channel starts is no event. */
  add(stampsSeconds: Float64Array, codes: Float64Array): void {
    for (let sample = 0; sample < codes.length && !this.isAnalog; sample++) {
      const code = codes[sample]! || 0;
      this.isAnalog = !Number.isInteger(code);
      if (code !== 0 && code !== (this.lastCode ?? code)) this.onCode(stampsSeconds[sample]!, code);
      this.lastCode = code;
    }
  }
}
