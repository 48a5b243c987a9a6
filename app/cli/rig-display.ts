import { describeBytes, figure } from "../../core/wording.js";
import type { RigStatus } from "../../kits/rig.js";
import type { SyncResult } from "../../sync-tests/result.js";
import { deviceTable } from "./device-table.js";
import { printable } from "./output.js";

function recorderLine({ recorder }: RigStatus, durationSeconds?: number): string[] {
  if (!recorder) return [];
  const { phase, elapsedSeconds, streams, missing, writtenBytes } = recorder;
  const time = `${elapsedSeconds.toFixed(0)}${durationSeconds ? ` of ${durationSeconds}` : ""} s`;
  const troubles = streams
    .filter(({ state, hasEnded }) => state !== "recording" && !hasEnded)
    .map(({ name, state }) => `"${name}" is ${state}`);
  return [
    printable(
      [
        `Recorder: ${phase}`,
        time,
        `${streams.length} streams`,
        describeBytes(writtenBytes),
        ...missing.map((name, at) => `${at === 0 ? "waiting for " : ""}"${name}"`),
        ...troubles,
      ].join(", "),
    ),
  ];
}

export function rigStatusText(
  status: RigStatus,
  durationSeconds?: number,
  interim: readonly SyncResult[] = [],
): string {
  const lags = interim
    .flatMap(({ pairs }) => pairs)
    .map(({ target, series, offsetMs, verdict }) =>
      printable(
        `Lag of ${target}: ${figure(series.lagsMs.at(-1), 1)} ms now, median ${figure(offsetMs, 1)} ms (${verdict} so far)`,
      ),
    );
  return [deviceTable(status.members), ...recorderLine(status, durationSeconds), ...lags].join(
    "\n",
  );
}
