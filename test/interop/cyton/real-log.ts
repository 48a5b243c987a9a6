// 90 s from OpenBCI's own program (MIT, OpenBCI): its arrival times, and packets rebuilt from its values.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { WireFrame } from "../../../bridges/runtime/device.js";

export const BANNER = Buffer.from("OpenBCI V3 8-16 channel\n$$$");

export function readCytonLog(samplesFolder: string) {
  const read = (name: string) => readFileSync(join(samplesFolder, "samples/cyton", name));
  const bytes = read("rebuilt-90s.bin");
  const rows = read("arrivals-90s.csv").toString().trim().split(/\r?\n/).slice(1);
  const arrivalsMs = rows.map((row) => Number(row.split(",")[0]));
  const arrivalSeconds = Float64Array.from(arrivalsMs, (ms) => 1000 + (ms - arrivalsMs[0]!) / 1000);
  const frames: WireFrame[] = [
    { kind: "bytes", hostSeconds: 999, lane: 0, bytes: BANNER },
    ...Array.from(arrivalSeconds, (hostSeconds, at): WireFrame => {
      return { kind: "bytes", hostSeconds, lane: 0, bytes: bytes.subarray(33 * at, 33 * at + 33) };
    }),
  ];
  return { bytes, arrivalSeconds, frames };
}
