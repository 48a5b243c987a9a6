import { MAIN_STREAM, type Decoder, type DeviceEvent } from "../../runtime/device.js";
import { LineSplitter } from "../../runtime/line-splitter.js";
import { parseLabelLine, parsePlotterLine, type PlotterLine } from "./plotter-line.js";
import type { Scale, Scaling } from "./scaling.js";
import type { ArduinoSettings } from "./settings.js";

interface Candidate {
  line: PlotterLine;
  byteCount: number;
}

const MISFITS_WORTH_A_NOTICE = 50;

export interface LinesMemory {
  /** A sketch prints its labels once, so a bridge that connects again may not see them. */
  firstLabels?: string[];
}

const shapeOf = (line: PlotterLine): string => line.names.join(":");

/** Two lines in a row with the same fields set the channels. Lines of any other shape are discarded. */
export class LinesDecoder implements Decoder {
  private readonly splitter = new LineSplitter();
  private readonly events: DeviceEvent[] = [];
  private readonly values: number[] = [];
  private isFirstLine = true;
  private labels: string[] | undefined;
  private candidate: Candidate | undefined;
  private layout: { shape: string; scaling: Scaling } | undefined;
  private lastGoodText = "";
  private misfitsInARow = 0;

  constructor(
    private readonly settings: ArduinoSettings,
    private readonly scale: Scale,
    private readonly memory: LinesMemory,
  ) {}

  feed(bytes: Uint8Array): DeviceEvent[] {
    for (const { text = "", byteCount } of this.splitter.split(bytes)) {
      const line = parsePlotterLine(text);
      if (!this.layout) this.learn(line, text, byteCount);
      if (!this.layout) continue;
      if (line && shapeOf(line) === this.layout.shape) {
        this.values.push(...this.layout.scaling.apply(line.values));
        this.lastGoodText = text;
        this.misfitsInARow = 0;
      } else {
        this.discard(byteCount);
        this.countDamaged(text);
        if (line && ++this.misfitsInARow === MISFITS_WORTH_A_NOTICE) this.tellOfMisfits(text);
      }
    }
    this.flush();
    return this.events.splice(0);
  }

  private learn(line: PlotterLine | undefined, text: string, byteCount: number): void {
    const { candidate, isFirstLine } = this;
    this.isFirstLine = false;
    this.candidate = undefined;
    if (line && candidate && shapeOf(line) === shapeOf(candidate.line))
      return this.declare(candidate.line);
    if (candidate) this.discard(candidate.byteCount);
    if (!line) this.labels = parseLabelLine(text);
    // The port may have been opened in the middle of a number.
    if (line && !isFirstLine) this.candidate = { line, byteCount };
    else if (line ?? !this.labels?.length) this.discard(byteCount);
  }

  private declare(first: PlotterLine): void {
    const fits = (labels?: string[]): boolean => labels?.length === first.names.length;
    const labels =
      [this.memory.firstLabels, this.labels].find(fits) ??
      first.names.map((_, at) => `value${at + 1}`);
    this.memory.firstLabels = labels;
    const channels = first.names.map((name, at) => ({
      label: name || labels[at]!,
      type: "Misc",
      unit: "arbitrary",
    }));
    const scaling = this.scale(channels);
    const { rate } = this.settings;
    const timing = { kind: rate ? "fitted" : "arrival" } as const;
    // Sketches print millis() and micros(), which outgrow a float32.
    const stream = {
      ...scaling.stream,
      format: "double64",
      nominalRateHz: rate ?? 0,
      timing,
    } as const;
    this.events.push({ kind: "stream", stream });
    for (const name of scaling.unknownNames) {
      const present = channels.map(({ label }) => label).join(", ");
      const message = `The lines have no channel "${name}", so its settings are not used. They have: ${present}.`;
      this.events.push({ kind: "notice", message });
    }
    this.layout = { shape: shapeOf(first), scaling };
    this.values.push(...scaling.apply(first.values));
  }

  /** A damaged sample is made mostly of a sample's characters. A sketch's message or noise is not. */
  private countDamaged(text: string): void {
    const usual = `0123456789.-${this.lastGoodText}`;
    const usualCount = [...text].filter((character) => usual.includes(character)).length;
    if (!this.settings.rate || !/\d/.test(text) || usualCount < text.length - 2) return;
    this.flush();
    const sampleCount = Math.max(Math.round(text.length / this.lastGoodText.length), 1);
    this.events.push({ kind: "lost", key: MAIN_STREAM, sampleCount });
  }

  private tellOfMisfits(text: string): void {
    const message =
      `Lines now look like ${JSON.stringify(text.slice(0, 80))}, with different fields ` +
      "than the first lines, so they are discarded. " +
      "Make the sketch print every channel on each line, and start the bridge again.";
    this.events.push({ kind: "notice", message });
  }

  private discard(byteCount: number): void {
    this.events.push({ kind: "discarded", byteCount });
  }

  private flush(): void {
    if (this.values.length === 0) return;
    const values = new Float64Array(this.values.splice(0));
    this.events.push(
      { kind: "samples", key: MAIN_STREAM, values },
      { kind: "reply", reply: { kind: "line" } },
    );
  }
}
