import type { VNode } from "preact";
import { automaticChecks, unmetChecks, type Check } from "../../checklist.js";
import { call, useAnswer } from "../api.js";
import { useForm } from "../forms.js";
import { Action } from "../parts/action.js";
import { confirmed } from "../parts/dialogs.js";
import {
  Checkbox,
  Fields,
  LinesField,
  NotesField,
  NumberField,
  SelectField,
  TextField,
} from "../parts/fields.js";
import { Card, Icon, Message, Warnings, type Tone } from "../parts/layout.js";
import { FORMATS, TakeResult } from "../parts/take.js";
import { Store, toggled, useStore } from "../store.js";
import { StreamChoice } from "./record-streams.js";
import { RunningRecording } from "./recording.js";
import type { ViewProps } from "./view.js";

const TONES: Record<Check["state"], Tone> = { passed: "good", pending: "wait", failed: "bad" };

/** The lab's own items are ticked anew for each recording. */
const tickedItems = new Store<string[]>([]);

function Naming({ state }: ViewProps): VNode {
  const { values: form, bind } = useForm("recording");
  const { participant, session, task, format } = form;
  const naming = { form: { participant, session, task, format } };
  const next = useAnswer("session.name", naming, state.takes.session?.path);
  return (
    <Card title="Session">
      <div class="grid">
        <TextField label="Participant" required {...bind("participant")} />
        <TextField label="Session" required {...bind("session")} />
        <TextField label="Task" required {...bind("task")} />
        <SelectField label="Format" choices={FORMATS} {...bind("format")} />
        <NumberField
          label="Stop after (min)"
          placeholder="by hand"
          min={0.01}
          {...bind("durationMinutes")}
        />
      </div>
      <NotesField label="Notes" {...bind("notes")} />
      <p class="quiet path">{next.value && `Next file: ${next.value.name}`}</p>
      <Message tone="bad" text={next.failure} />
      <Warnings texts={next.value?.warnings} />
      <details>
        <summary>Marker buttons and the lab's checklist</summary>
        <div class="grid wide">
          <LinesField
            label="Marker buttons"
            hint="One a line. Keys 1 to 9 press them."
            {...bind("markers")}
          />
          <LinesField label="The lab's checklist" hint="One item a line." {...bind("checklist")} />
        </div>
      </details>
    </Card>
  );
}

function Checklist({ state }: ViewProps): VNode {
  const { values: form } = useForm("recording");
  const ticked = useStore(tickedItems);
  const start = async (): Promise<void> => {
    const details = unmetChecks(state, form, ticked);
    const despiteChecklist = details.length > 0;
    const question = { title: "The checklist is not complete", details, yes: "Record anyway" };
    if (despiteChecklist && !(await confirmed(question))) return;
    await call("session.start", { form, ticked, despiteChecklist });
    tickedItems.set([]);
  };
  return (
    <Card title="Checklist">
      <ul class="plain checks">
        {automaticChecks(state, form).map(({ name, state: outcome, detail }) => (
          <li key={name}>
            <Icon tone={TONES[outcome]} />
            <span>
              <strong>{name}:</strong> {detail}
            </span>
          </li>
        ))}
        {form.checklist.map((item) => (
          <li key={item}>
            <Checkbox
              label={item}
              value={ticked.includes(item)}
              onChange={(isOn) => tickedItems.set(toggled(ticked, item, isOn))}
            />
          </li>
        ))}
      </ul>
      <div class="buttons">
        <Action kind="primary" checksForm run={start}>
          Start recording
        </Action>
      </div>
    </Card>
  );
}

export function RecordView({ state }: ViewProps): VNode {
  const take = state.takes.session;
  if (take?.isActive) return <RunningRecording state={state} take={take} />;
  return (
    <>
      <TakeResult take={take} />
      <Fields>
        <div class="columns">
          <Naming state={state} />
          <Checklist state={state} />
        </div>
      </Fields>
      <StreamChoice state={state} />
    </>
  );
}
