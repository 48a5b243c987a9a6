import { readFileSync } from "node:fs";
import { fileWith, type StreamPlan } from "../formats/recordings.js";
import { traceOf, type Scenario } from "../timing/scenarios.js";

export const HEADSET: Scenario = {
  ...{ rateHz: 128, wrap: 128, driftPpm: -8693, seconds: 60 },
  ...{ loss: 0.005, outages: [[40, 2.3]] },
};
export const TRACE = traceOf(HEADSET);
export const LOST_SAMPLES =
  Math.round((TRACE.truth.at(-1)! - TRACE.truth[0]) * 126.8873) + 1 - TRACE.truth.length;

/** The trace as a table. */
export function tableWith(
  header = "arrival,counter",
  row = (seconds: number, tick: number) => `${seconds.toFixed(6)},${tick}`,
) {
  const rows = Array.from(TRACE.arrivalSeconds, (seconds, at) => row(seconds, TRACE.ticks![at]));
  return fileWith("arrivals.csv", [header, ...rows, ""].join("\n"));
}

export const linesOf = (path: string) => readFileSync(path, "utf8").trimEnd().split("\n");

export const timesIn = (path: string) =>
  linesOf(path)
    .slice(1)
    .map((line) => Number(line.split(",").at(-1)));

/** The trace as a stream that was stamped on arrival. */
export const EEG: StreamPlan = {
  name: "EEG",
  rateHz: 128,
  channels: ["A", "B"],
  times: [...TRACE.arrivalSeconds],
  row: (_, index) => [Math.sin(index), TRACE.ticks![index]],
};
