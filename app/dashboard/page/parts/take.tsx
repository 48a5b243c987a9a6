import type { VNode } from "preact";
import type { Settings } from "../../settings.js";
import type { TakeState } from "../../state.js";
import { counted } from "../../wording.js";
import type { Choices } from "./fields.js";
import { FileLinks, Message, Warnings } from "./layout.js";

export const FORMATS: Choices<Settings["recording"]["format"]> = [
  ["xdf", "XDF"],
  ["xdfz", "XDF, compressed"],
  ["csv", "CSV"],
  ["xlsx", "Excel"],
  ["mat", "MATLAB"],
  ["h5", "HDF5"],
  ["edf", "EDF+"],
  ["bdf", "BDF+"],
  ["clis", "CLIS"],
];

export function phaseOf({ status }: TakeState): string {
  const phase = status?.phase ?? "waiting";
  if (phase === "recording") return "Recording";
  return phase === "waiting" || phase === "armed" ? "Connecting" : "Saving";
}

/** How a recording that has ended went. */
export function TakeResult({ take }: { take?: TakeState }): VNode | null {
  if (!take || take.isActive) return null;
  const { summary, failure } = take;
  const saved = summary && summary.paths.length > 0 && (
    <>
      Saved {counted(summary.streams.length, "stream")} in
      <FileLinks paths={summary.paths} />
    </>
  );
  return (
    <>
      <Message tone="bad" text={failure} />
      <Message tone="good" text={saved} />
      {summary && summary.warnings.length > 0 && (
        <details>
          <summary>{counted(summary.warnings.length, "warning")} during the recording</summary>
          <Warnings texts={summary.warnings} />
        </details>
      )}
    </>
  );
}
