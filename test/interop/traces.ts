import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";

/** The reference traces, with each one's nominal rate and the wrap of its counter. */
export const TRACES: Record<string, { rateHz: number; wrap?: number }> = {
  "epoc-slow": { rateHz: 128, wrap: 128 },
  "epoc-lossy": { rateHz: 128, wrap: 128 },
  "epoc-wander": { rateHz: 128, wrap: 128 },
  "mindwave-stalls": { rateHz: 512 },
  "soft-floor": { rateHz: 128, wrap: 128 },
  "ble-slots": { rateHz: 256, wrap: 65536 },
  "radio-congested": { rateHz: 250, wrap: 2 ** 32 },
};

export function readTrace(path: string) {
  const [header, ...rows] = gunzipSync(readFileSync(path)).toString().trim().split(/\r?\n/);
  const cells = rows.map((row) => row.split(","));
  const column = (name: string) => {
    const index = header.split(",").indexOf(name);
    return index < 0 ? undefined : new Float64Array(cells.map((row) => Number(row[index])));
  };
  return { arrivalSeconds: column("arrival")!, ticks: column("counter"), truth: column("truth")! };
}
