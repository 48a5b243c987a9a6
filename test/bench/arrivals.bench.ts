// Our time stamps beside the rules of other programs, on the arrival times of real devices.
import { compareAthena } from "./arrivals/athena.js";
import { compareCyton } from "./arrivals/cyton.js";

const samplesFolder = process.env.DRIFTLOCK_SAMPLES;
if (samplesFolder) {
  await compareCyton(samplesFolder);
  await compareAthena(samplesFolder);
} else {
  console.log("Skipped: set DRIFTLOCK_SAMPLES to the folder that holds the real recordings.");
}
