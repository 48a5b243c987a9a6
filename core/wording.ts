// Figures in words, alike on the command line, in reports and on the dashboard's page.

export function plural(count: number, noun: string): string {
  return count === 1 ? noun : `${noun}s`;
}

export function counted(count: number, noun: string): string {
  return `${count} ${plural(count, noun)}`;
}

/** A dash stands for a figure that is not known. */
export function figure(value: number | null | undefined, decimals: number): string {
  if (typeof value !== "number" || !Number.isFinite(value)) return "-";
  return value.toFixed(decimals).replace(/^-(?=[0.]+$)/, "");
}

export function describeBytes(bytes: number): string {
  if (bytes < 1e3) return `${figure(bytes, 0)} B`;
  if (bytes < 1e6) return `${figure(bytes / 1e3, 0)} kB`;
  return bytes < 1e9 ? `${figure(bytes / 1e6, 1)} MB` : `${figure(bytes / 1e9, 1)} GB`;
}

/** Roughly, for an estimate such as the time until a disk is full. */
export function describeSeconds(seconds: number): string {
  if (seconds < 120) return `${seconds.toFixed(0)} s`;
  if (seconds < 2 * 3600) return `${(seconds / 60).toFixed(0)} min`;
  if (seconds < 48 * 3600) return `${(seconds / 3600).toFixed(0)} h`;
  return seconds < 366 * 86400 ? `${(seconds / 86400).toFixed(0)} days` : "over a year";
}

/** Such as `1:02:03` or `02:03`. */
export function stopwatch(seconds: number): string {
  const whole = Math.floor(seconds);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const rest = [minutes, whole % 60].map((part) => String(part).padStart(2, "0")).join(":");
  return hours > 0 ? `${hours}:${rest}` : rest;
}
