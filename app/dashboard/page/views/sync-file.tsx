import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { channelSelectorOf } from "../../../../core/stream/select-stream.js";
import type { Proposal } from "../../../../sync-tests/propose.js";
import type { FileSummary } from "../../work/jobs.js";
import { call, useAnswer, type Input } from "../api.js";
import { formOf, useForm } from "../forms.js";
import { Action } from "../parts/action.js";
import { Checkbox, Fields, NumberField, SelectField, TextField } from "../parts/fields.js";
import { Card, Message } from "../parts/layout.js";
import { chosenFile, reviewedFile } from "./chosen-file.js";
import { useStore } from "../store.js";
import type { ViewProps } from "./view.js";

type Details = Pick<Input<"sync.check">, "expectOffsetMs"> & {
  reference: string;
  targets: string[];
  marker: string;
  edge: "" | "rising" | "falling";
  invert: boolean;
};

const EDGES = [
  ["", "Automatic"],
  ["rising", "Rising"],
  ["falling", "Falling"],
] as const;

/** Each stream, with its likeliest channel, and then each of its channels. */
function selectorsOf({ streams }: FileSummary): string[] {
  return streams.flatMap(({ id, name, labels }) => {
    const stream = streams.some((other) => other.name === name && other.id !== id)
      ? `#${id}`
      : name;
    return [
      stream,
      ...(labels.length > 1
        ? labels.map((_, at) => `${stream}:${channelSelectorOf(labels, at)}`)
        : []),
    ];
  });
}

function Sides(props: {
  path: string;
  file: FileSummary;
  proposal?: Proposal;
  isBusy: boolean;
}): VNode {
  const { path, file, proposal, isBusy } = props;
  const { test, toleranceMs } = useForm("sync").values;
  const [details, setDetails] = useState<Details>({
    reference: proposal?.reference ?? "",
    targets: [...(proposal?.targets ?? [])],
    marker: proposal?.marker ?? "",
    edge: proposal?.edge ?? "",
    invert: false,
  });
  const { bind, change } = formOf(details, (changes) => setDetails({ ...details, ...changes }));
  const { reference, targets, marker, edge } = details;
  const selectors = [...new Set([...selectorsOf(file), reference, ...targets])].filter(Boolean);
  const choices = (none: string) => [["", none] as const, ...selectors.map((s) => [s, s] as const)];
  const check = () =>
    call("sync.check", {
      ...{ ...details, path, test, toleranceMs },
      marker: marker || undefined,
      edge: edge || undefined,
    });
  return (
    <Fields>
      <Message
        tone="warn"
        text={
          !proposal && (
            <>
              No test signal was found in this recording, so the test would fail even if its timing
              is good. For an ordinary recording,{" "}
              <a href="#review" onClick={() => reviewedFile.set(path)}>
                open its quality report
              </a>
              . If the signal is there, choose its streams below.
            </>
          )
        }
      />
      <div class="grid wide">
        <SelectField label="Reference" choices={choices("Choose…")} {...bind("reference")} />
        {[...targets, ""].map((target, at) => (
          <SelectField
            label={`Target ${at + 1}`}
            choices={choices("None")}
            value={target}
            onChange={(next) => change({ targets: targets.toSpliced(at, 1, next).filter(Boolean) })}
          />
        ))}
      </div>
      <details>
        <summary>More settings</summary>
        <div class="grid">
          <TextField label="Marker" placeholder="any" {...bind("marker")} />
          <SelectField label="Edge" choices={EDGES} {...bind("edge")} />
          <NumberField
            label="Expected lag (ms)"
            placeholder="automatic"
            {...bind("expectOffsetMs")}
          />
        </div>
        <Checkbox label="The targets are inverted" {...bind("invert")} />
      </details>
      <div class="buttons">
        <Action
          kind="primary"
          checksForm
          disabled={isBusy || !reference || targets.length === 0}
          run={check}
        >
          Check file
        </Action>
      </div>
    </Fields>
  );
}

export function FileCheck({ state: { sync } }: ViewProps): VNode {
  const { test } = useForm("sync").values;
  const path = useStore(chosenFile);
  const { value: listing } = useAnswer("files.list", {}, sync?.phase === "done");
  const file = useAnswer("file.describe", path ? { path } : undefined);
  const proposal = useAnswer("sync.propose", path ? { path, test } : undefined);
  const paths = (listing?.files ?? []).filter((each) => each.isRecording).map((each) => each.path);
  const isRead = file.isCurrent && proposal.isCurrent;
  return (
    <Card title="Check a file">
      <SelectField
        label="Recording"
        choices={[["", "Choose…"], ...paths.map((each) => [each, each] as const)]}
        value={path}
        onChange={(next) => chosenFile.set(next)}
      />
      <Message tone="wait" text={path && !isRead && "Reading the file…"} />
      <Message tone="bad" text={path && isRead && (file.failure ?? proposal.failure)} />
      {path && isRead && file.value && (
        <Sides
          path={path}
          file={file.value}
          proposal={proposal.value}
          isBusy={!!sync && sync.phase !== "done"}
        />
      )}
    </Card>
  );
}
