import { rateFigure } from "../../core/sampling/rate.js";
import { describeBytes, describeSeconds, figure } from "../../core/wording.js";
import type {
  Notice,
  RecorderStatus,
  RecordingSummary,
  StreamStatus,
} from "../../recorder/types.js";
import { printable, table } from "./output.js";

export function noticeLine({ level, text }: Notice): string {
  return printable(level === "info" ? text : `${level}: ${text}`);
}

function stateText({ state, hasEnded, stampFaults }: StreamStatus, whenFine: string): string {
  const text = hasEnded ? "ended" : state;
  if (stampFaults.length === 0) return text === "recording" ? whenFine : text;
  return text === "recording" ? "bad time stamps" : `${text}, bad time stamps`;
}

function streamTable(streams: readonly StreamStatus[], rate: "recentRateHz" | "effectiveRateHz") {
  const heading = `id,name,type,host,state,samples,${rate === "recentRateHz" ? "Hz" : "true Hz"},nominal,gaps,clock`;
  const rows = streams.map((stream) => [
    `#${stream.id}`,
    stream.name,
    stream.type,
    stream.host,
    stateText(stream, rate === "effectiveRateHz" ? "ok" : "recording"),
    String(stream.samples) + (stream.overflowSamples ? ` (${stream.overflowSamples} dropped)` : ""),
    rate === "recentRateHz"
      ? figure(stream.recentRateHz, 1)
      : (rateFigure(stream.effectiveRateHz, stream.rateDoubtHz, 3) ?? "-"),
    stream.nominalRateHz > 0 ? String(+stream.nominalRateHz.toFixed(3)) : "-",
    stream.gaps > 0 ? `${stream.gaps} (${stream.gapSeconds.toFixed(2)} s)` : "0",
    stream.clock === "synchronized" ? `±${figure(stream.clockErrorMs, 2)} ms` : stream.clock,
  ]);
  return rows.length > 0 ? [table([heading.split(","), ...rows])] : [];
}

export function recorderStatusText(status: RecorderStatus): string {
  const { phase, elapsedSeconds, writtenBytes, backlogBytes, diskSecondsLeft, markers, missing } =
    status;
  const facts = [
    `${phase} ${elapsedSeconds.toFixed(0)} s`,
    describeBytes(writtenBytes),
    backlogBytes > 1e6 && `${describeBytes(backlogBytes)} waiting`,
    diskSecondsLeft !== null && `disk space for ${describeSeconds(diskSecondsLeft)}`,
    markers > 0 && `${markers} markers`,
    missing.length > 0 && `missing: ${printable(missing.join(", "))}`,
  ];
  return [facts.filter(Boolean).join(", "), ...streamTable(status.streams, "recentRateHz")].join(
    "\n",
  );
}

export function recordingSummaryText(summary: RecordingSummary): string {
  const { earlierPaths, streams, markers, missing, problems } = summary;
  // The length of the parts from before a restart is not known here.
  const savedSeconds = earlierPaths.length > 0 ? 0 : (summary.savedSeconds ?? 0);
  const paths = [...earlierPaths, ...summary.paths];
  const restart = `The recorder was restarted, and the table counts only the time since then. To join the parts: driftlock repair "${earlierPaths[0]}" joined.xdf`;
  return [
    ...streamTable(streams, "effectiveRateHz"),
    ...streams.flatMap(({ name, stampFaults }) =>
      stampFaults.map((fault) => printable(`Stream "${name}" ${fault}.`)),
    ),
    ...problems.map((problem) => printable(`Incomplete: ${problem}`)),
    ...(markers > 0 ? [`Markers: ${markers}.`] : []),
    ...(missing.length > 0 ? [`Missing: ${printable(missing.join(", "))}.`] : []),
    paths.length > 0
      ? `Saved ${savedSeconds > 0 ? `${savedSeconds.toFixed(1)} s` : "the data received"} in ${printable(paths.join(", "))}.`
      : "Nothing was recorded.",
    ...(earlierPaths.length > 0 ? [printable(restart)] : []),
  ].join("\n");
}
