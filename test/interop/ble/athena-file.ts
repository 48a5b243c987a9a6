import { readFileSync } from "node:fs";
import { LANE } from "../../../bridges/devices/muse/protocol.js";

/** A capture of OpenMuse's: on each line an arrival time, a characteristic and the bytes. */
export function readAthenaFile(samplesFolder: string, name: string) {
  const text = readFileSync(`${samplesFolder}/samples/muse/athena-${name}.txt`, "utf8");
  return text
    .trim()
    .split(/\r?\n/)
    .map((line) => {
      const [time = "", , bytes = ""] = line.split("\t");
      // `Date` would drop the microseconds.
      const [hours = 0, minutes = 0, seconds = 0] = time.slice(11, -6).split(":").map(Number);
      return {
        kind: "bytes" as const,
        hostSeconds: 3600 * hours + 60 * minutes + seconds,
        lane: LANE.athena[0] as number,
        bytes: Buffer.from(bytes, "hex"),
      };
    });
}
