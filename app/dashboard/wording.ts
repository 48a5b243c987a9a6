// Figures in words, for the server and the page alike.
import { describeBytes, figure } from "../../core/wording.js";

export { counted, describeSeconds as roughly, stopwatch } from "../../core/wording.js";

/** A dash stands for a figure that is not known. */
export function amount(value: number | null | undefined, decimals: number, unit = ""): string {
  if (typeof value !== "number" || !Number.isFinite(value)) return "–";
  return `${figure(value, decimals)} ${unit}`.trim();
}

export function size(bytes: number | null | undefined): string {
  return typeof bytes === "number" ? describeBytes(bytes) : "–";
}

export function rate(rateHz: number): string {
  return rateHz > 0 ? `${Number(rateHz.toFixed(3))} Hz` : "irregular";
}

export function trueRate(rateHz: number | null | undefined): string {
  return amount(rateHz, 2, "Hz");
}

/** `P009` becomes `P010`. A label with no number gets one. */
export function nextLabel(label: string): string {
  const [, start, digits, end] = /^(.*?)(\d+)(\D*)$/s.exec(label) ?? [];
  if (digits === undefined) return `${label}2`;
  return `${start}${String(BigInt(digits) + 1n).padStart(digits.length, "0")}${end}`;
}

/** The title of a setting's field: `latencyMs` becomes `Latency (ms)`. */
export function fieldTitle(key: string): string {
  const words = key
    .replace(/Ms$/, " (ms)")
    .replace(
      /([a-z])([A-Z])(?!z$)/g,
      (_, last: string, first: string) => `${last} ${first.toLowerCase()}`,
    )
    .replace(/Hz$/, " (Hz)")
    .replace(/^(gsr|ble|eeg|ttl|tcp|crc|url|ca|ip)\b/, (word) => word.toUpperCase());
  return words[0]!.toUpperCase() + words.slice(1);
}
