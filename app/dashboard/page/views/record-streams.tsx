import type { VNode } from "preact";
import { useState } from "preact/hooks";
import {
  MARKER_STREAM,
  chosenStreams,
  isListed,
  missingStreams,
  rateFault,
} from "../../checklist.js";
import type { StreamState } from "../../state.js";
import { amount, rate } from "../../wording.js";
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

function measured(stream: StreamState): VNode | string {
  const text = amount(stream.live?.rateHz, 1, "Hz");
  if (!rateFault(stream)) return stream.nominalRateHz > 0 ? text : "–";
  return <Badge tone="bad">{stream.live?.rateHz ? text : "no data"}</Badge>;
}

export function StreamChoice({ state }: ViewProps): VNode {
  const { values: form, change, bind } = useForm("recording");
  const [awaited, setAwaited] = useState("");
  const streams = state.streams.filter(({ name }) => name !== MARKER_STREAM);
  const chosen = chosenStreams(streams, form);
  useWatched(chosen.map(({ id }) => id));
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
      type,
      rate(nominalRateHz),
      isChosen ? measured(stream) : "–",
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
    return [label, label, "", "", <Badge tone="bad">not found</Badge>, required] as const;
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
        <Table heading={["Stream", "Type", "Nominal", "Measured", "Required"]} rows={rows} />
      )}
      <Checkbox label="Also record streams that appear later" {...bind("includeLater")} />
      <Fields>
        <div class="row">
          <TextField
            label="Require a stream that is not here yet"
            placeholder="Its name"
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
