import type { VNode } from "preact";
import type { StreamStatus } from "../../../../recorder/types.js";
import type { TakeState } from "../../state.js";
import { amount, rate, roughly, size, stopwatch } from "../../wording.js";
import { Badge, Card, Figures, Table, type Tone } from "../parts/layout.js";
import { phaseOf } from "../parts/take.js";
import type { ViewProps } from "./view.js";

const TONES: Record<StreamStatus["state"], Tone> = {
  connecting: "wait",
  recording: "good",
  silent: "bad",
  lost: "bad",
};

/** What the recorder says of the recording that is running. */
export function RunningRecording({ state, take }: ViewProps & { take: TakeState }): VNode {
  const { status, durationSeconds } = take;
  const elapsed = stopwatch(status?.elapsedSeconds ?? 0);
  const secondsLeft = status?.diskSecondsLeft;
  const rows = (status?.streams ?? []).map(
    (stream) =>
      [
        stream.id,
        stream.name,
        stream.state === "recording" && stream.stampFaults.length > 0 ? (
          <Badge tone="bad">bad stamps</Badge>
        ) : stream.state === "lost" && stream.holdsMarkers ? (
          <Badge tone="wait">ended</Badge>
        ) : (
          <Badge tone={TONES[stream.state]}>{stream.state}</Badge>
        ),
        stream.samples,
        rate(stream.nominalRateHz),
        amount(stream.nominalRateHz > 0 ? stream.recentRateHz : null, 1, "Hz"),
        stream.gaps > 0 ? (
          <Badge tone="warn">{`${stream.gaps} (${amount(stream.gapSeconds, 1, "s")})`}</Badge>
        ) : (
          0
        ),
        stream.clock,
      ] as const,
  );
  const missing = (status?.phase === "recording" ? status.missing : []).map(
    (label) => [label, label, <Badge tone="bad">not found</Badge>] as const,
  );
  return (
    <>
      <Card title={phaseOf(take)} aside={<span class="quiet path">{take.path}</span>}>
        <Figures
          isLarge
          items={[
            ["Elapsed", durationSeconds ? `${elapsed} of ${stopwatch(durationSeconds)}` : elapsed],
            ["Size", size(status?.writtenBytes)],
            ["Space left", size(state.freeBytes)],
            ["Room for", secondsLeft ? roughly(secondsLeft) : "–"],
          ]}
        />
        <p class="quiet">The recording goes on if this page is closed or reloaded.</p>
      </Card>
      <Card title="Streams in the file">
        <Table
          heading={["Stream", "State", "Samples", "Nominal", "Now", "Gaps", "Clock"]}
          rows={[...missing, ...rows]}
        />
      </Card>
      {state.markers.latest.length > 0 && (
        <Card title="Latest markers">
          <Table
            heading={["Time", "Marker"]}
            rows={state.markers.latest.map(({ text, elapsedSeconds }, at) => [
              at,
              stopwatch(elapsedSeconds),
              text,
            ])}
          />
        </Card>
      )}
    </>
  );
}
