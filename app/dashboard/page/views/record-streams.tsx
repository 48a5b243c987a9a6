import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { isTimingStream } from "../../../../core/stream/stream-kinds.js";
import {
  MARKER_STREAM,
  chosenStreams,
  isListed,
  isWatchedSignal,
  missingStreams,
  rateFault,
} from "../../checklist.js";
import type { DashboardState, StreamState } from "../../state.js";
import { streamFigures } from "../../stream-figures.js";
import { rate } from "../../wording.js";
import { useForm } from "../forms.js";
import { useWatched } from "../live.js";
import { Action } from "../parts/action.js";
import { Checkbox, Fields, TextField } from "../parts/fields.js";
import { Badge, Card, Table } from "../parts/layout.js";
import { toggled } from "../store.js";
import { NoStreams } from "./streams.js";
import type { ViewProps } from "./view.js";

function withStream(labels: readonly string[], stream: StreamState, isIn: boolean): string[] {
  const others = labels.filter((label) => !isListed([label], stream));
  return isIn ? [...others, stream.label] : others;
}

function figures(stream: StreamState, state: DashboardState): (VNode | string)[] {
  if (stream.live?.hasEnded) return ["ended", "–"];
  if (stream.holdsMarkers && stream.live?.state === "lost")
    return [<Badge tone="bad">lost</Badge>, "–"];
  const { rate, loss } = streamFigures(state, stream);
  if (!rateFault(stream)) return [rate, loss];
  if (stream.live?.isLosing) return [rate, <Badge tone="bad">{loss}</Badge>];
  return [<Badge tone="bad">{stream.live?.rateHz ? rate : "no data"}</Badge>, loss];
}

export function StreamChoice({ state }: ViewProps): VNode {
  const { values: form, change, bind } = useForm("recording");
  const [awaited, setAwaited] = useState("");
  const streams = state.streams
    .filter(({ name }) => name !== MARKER_STREAM)
    .sort((a, b) => Number(isTimingStream(a)) - Number(isTimingStream(b)));
  const chosen = chosenStreams(streams, form);
  useWatched(chosen.filter(isWatchedSignal).map(({ id }) => id));
  const present = streams.map((stream) => {
    const { id, label, type, nominalRateHz } = stream;
    const isChosen = chosen.includes(stream);
    const isRequired = isListed(form.required, stream);
    const set = (isOn: boolean, isNeeded: boolean) =>
      change({
        skipped: withStream(form.skipped, stream, !isOn),
        required: withStream(form.required, stream, isNeeded),
      });
    return [
      id,
      <Checkbox label={label} value={isChosen} onChange={(isOn) => set(isOn, false)} />,
      type + (stream.live?.isEmulated ? " (emulated)" : ""),
      rate(nominalRateHz),
      ...(isChosen ? figures(stream, state) : ["–", "–"]),
      <Checkbox
        label={`Require ${label}`}
        hideLabel
        value={isRequired}
        onChange={(isOn) => set(true, isOn)}
      />,
    ] as const;
  });
  const absent = missingStreams(streams, form).map((label) => {
    const drop = () => change({ required: toggled(form.required, label, false) });
    const required = <Checkbox label={`Require ${label}`} hideLabel value onChange={drop} />;
    return [label, label, "", "", <Badge tone="bad">not found</Badge>, "", required] as const;
  });
  const requireAwaited = (): void => {
    change({ required: toggled(form.required, awaited.trim(), true) });
    setAwaited("");
  };
  const rows = [...absent, ...present];
  return (
    <Card title="Streams to record">
      {rows.length === 0 ? (
        <NoStreams />
      ) : (
        <Table
          heading={["Stream", "Type", "Nominal rate", "True rate", "Gaps", "Required"]}
          rows={rows}
        />
      )}
      <Checkbox label="Also record streams that appear later" {...bind("includeLater")} />
      <Fields>
        <div class="row">
          <TextField
            label="Require a stream that has not started yet"
            placeholder="Stream name"
            value={awaited}
            onChange={setAwaited}
          />
          <Action isDefault disabled={!awaited.trim()} run={requireAwaited}>
            Add
          </Action>
        </div>
      </Fields>
    </Card>
  );
}
