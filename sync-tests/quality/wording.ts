// How the findings, the terminal and the page write their figures.
import { rateDoubtHz, rateFigure } from "../../core/sampling/rate.js";
import { microvoltsAtOne } from "../../core/stream/units.js";
import { plural, stopwatch } from "../../core/wording.js";
import type { ChannelQuality, StreamQuality } from "./result.js";

const MOST_NAME_CHARACTERS = 60;

export function whole(count: number): string {
  return count.toLocaleString("en-US");
}

export function counted(count: number, noun: string): string {
  return `${whole(count)} ${plural(count, noun)}`;
}

/** Two significant digits, or the whole number if it has more. */
export function rough(value: number): string {
  const size = Math.abs(value);
  if (size >= 1e12) return value.toExponential(1);
  return size >= 10 ? whole(Math.round(value)) : String(+value.toPrecision(2));
}

/** Never rounded to none or all. */
export function percent(share: number): string {
  if (share > 0 && share < 0.0001) return "under 0.01 %";
  if (share < 1 && share > 0.999) return "over 99.9 %";
  return `${share > 0.99 ? +(100 * share).toFixed(1) : rough(100 * share)} %`;
}

export function duration(seconds: number): string {
  if (seconds < 1) return `${rough(seconds * 1000)} ms`;
  if (seconds < 59.5) return `${rough(seconds)} s`;
  const [total, minutes] = [Math.round(seconds), Math.round(seconds / 60)];
  if (total < 3600) return `${Math.floor(total / 60)} min ${total % 60} s`.replace(" 0 s", "");
  return `${whole(Math.floor(minutes / 60))} h ${minutes % 60} min`.replace(" 0 min", "");
}

/** A moment, counted from the start, as `m:ss` or `h:mm:ss`. */
export function clock(seconds: number): string {
  return stopwatch(Math.max(Math.round(seconds), 0)).replace(/^0/, "");
}

export function shortened(text: string, most = MOST_NAME_CHARACTERS): string {
  const characters = [...text];
  return characters.length > most ? `${characters.slice(0, most - 1).join("")}…` : text;
}

export function listed(items: readonly string[], most = 8): string {
  const shown =
    items.length > most + 1 ? [...items.slice(0, most), `${items.length - most} more`] : items;
  return shown.length > 1 ? `${shown.slice(0, -1).join(", ")} and ${shown.at(-1)}` : shown.join("");
}

export function quoted({ title }: StreamQuality): string {
  return `"${shortened(title)}"`;
}

export function nominalRate({ nominalRateHz }: StreamQuality): string {
  return `${+nominalRateHz.toFixed(4)} Hz`;
}

function spanSeconds({ fromSeconds, toSeconds }: StreamQuality): number {
  return Math.abs((toSeconds ?? 0) - (fromSeconds ?? 0));
}

/** The device's rate on the recorder's clock, where the recording shows it. */
export function trueRateHz(stream: StreamQuality): number | null {
  const isOnGrid = stream.isOnNominalGrid || (stream.compensation ?? "clock-fit") !== "clock-fit";
  return isOnGrid ? (stream.timing?.deviceRateHz ?? null) : stream.rateHz;
}

/** With no more decimals than the scatter of the stamps leaves meaningful. */
export function trueRate(stream: StreamQuality): string | undefined {
  const rateHz = trueRateHz(stream);
  if (rateHz === null) return undefined;
  const doubtMs = stream.timing?.medianUncertaintyMs ?? stream.scatterMs ?? Infinity;
  const text = rateFigure(rateHz, rateDoubtHz(rateHz, doubtMs / 1000, spanSeconds(stream)), 3);
  return text && `${rateHz < 10 ? +rateHz.toPrecision(3) : text} Hz`;
}

/** In microvolts where the channel's unit is a voltage. */
export function inUnit(value: number, { unit }: ChannelQuality): string {
  const microvolts = microvoltsAtOne({ unit: unit ?? "" });
  return microvolts ? `${rough(value * microvolts)} µV` : rough(value);
}
