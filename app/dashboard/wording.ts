// Figures in words, for the server and the page alike.

/** A dash stands for a figure that is not known. */
export function amount(value: number | null | undefined, decimals: number, unit = ""): string {
  if (typeof value !== "number" || !Number.isFinite(value)) return "–";
  const digits = value.toFixed(decimals).replace(/^-(?=[0.]*$)/, "");
  return unit ? `${digits} ${unit}` : digits;
}

export function size(bytes: number | null | undefined): string {
  if (typeof bytes !== "number") return "–";
  if (bytes >= 1e9) return amount(bytes / 1e9, 1, "GB");
  if (bytes < 1e3) return `${bytes} B`;
  return bytes >= 1e6 ? amount(bytes / 1e6, 1, "MB") : amount(bytes / 1e3, 0, "kB");
}

/** Such as `1:02:03` or `02:03`. */
export function stopwatch(seconds: number): string {
  const whole = Math.floor(seconds);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const rest = [minutes, whole % 60].map((part) => String(part).padStart(2, "0")).join(":");
  return hours > 0 ? `${hours}:${rest}` : rest;
}

export function roughly(seconds: number): string {
  if (seconds >= 30 * 86_400) return "over a month";
  if (seconds >= 2 * 86_400) return amount(seconds / 86_400, 0, "days");
  return seconds >= 7200 ? amount(seconds / 3600, 0, "h") : amount(seconds / 60, 0, "min");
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

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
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
    .replace(/^(gsr|ble|eeg|ttl|tcp|crc|url)\b/, (word) => word.toUpperCase());
  return words[0]!.toUpperCase() + words.slice(1);
}
