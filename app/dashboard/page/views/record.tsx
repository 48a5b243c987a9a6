import type { VNode } from "preact";
import { automaticChecks, unmetChecks } from "../../checklist.js";
import { call, useAnswer } from "../api.js";
import { formsKept, useForm } from "../forms.js";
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
import { CHECK_TONES, Card, Icon, Message, Warnings } from "../parts/layout.js";
import { Readiness } from "../parts/readiness.js";
import { FORMATS, TakeResult } from "../parts/take.js";
import { Store, toggled, useStore } from "../store.js";
import { Monitor } from "./monitor.js";
import { StreamChoice } from "./record-streams.js";
import type { ViewProps } from "./view.js";

/** The lab's own items are ticked anew for each recording. */
export const tickedItems = new Store<string[]>([]);

function Naming({ state }: ViewProps): VNode {
  const { values: form, bind } = useForm("recording");
  const { participant, session, task, format } = form;
  const naming = { form: { participant, session, task, format } };
  const next = useAnswer("session.name", naming, state.takes.session?.path);
  return (
    <Card title="Session">
      <div class="grid five">
        <TextField label="Participant" required {...bind("participant")} />
        <TextField label="Session" required {...bind("session")} />
        <TextField label="Task" required {...bind("task")} />
        <SelectField label="Format" choices={FORMATS} {...bind("format")} />
        <NumberField
          label="Stop after (min)"
          placeholder="no limit"
          min={0.01}
          {...bind("durationMinutes")}
        />
      </div>
      <NotesField
        label="Notes"
        hint="These notes are saved in the next recording. The field is then cleared."
        {...bind("notes")}
      />
      <p class="quiet path">{next.value && `Next file: ${next.value.name}`}</p>
      <Message tone="bad" text={next.failure} />
      <Warnings texts={next.value?.warnings} />
      <details>
        <summary>Marker buttons and your own checklist</summary>
        <div class="grid wide">
          <LinesField
            label="Marker buttons"
            hint="One marker per line. The keys 1 to 9 send the first nine."
            {...bind("markers")}
          />
          <LinesField label="Your own checklist" hint="One item per line." {...bind("checklist")} />
        </div>
      </details>
    </Card>
  );
}

function StartButton({ state }: ViewProps): VNode {
  const { values: form } = useForm("recording");
  const start = async (): Promise<void> => {
    const ticked = tickedItems.value;
    const { unmet, warnings } = unmetChecks(state, form, ticked);
    const despiteChecklist = unmet.length > 0;
    const details = [...unmet, ...warnings];
    const question = { title: "The checklist is not complete", details, yes: "Record anyway" };
    if (despiteChecklist && !(await confirmed(question))) return;
    await formsKept();
    await call("session.start", { form, ticked, despiteChecklist });
  };
  return (
    <Action kind="primary" checksForm run={start}>
      Start recording
    </Action>
  );
}

function Checklist({ state }: ViewProps): VNode {
  const { values: form } = useForm("recording");
  const ticked = useStore(tickedItems);
  const { remote, markers } = state.control;
  return (
    <Card title="Checklist">
      <ul class="plain checks">
        {automaticChecks(state, form).map(({ name, state: outcome, detail }) => (
          <li key={name}>
            <Icon tone={CHECK_TONES[outcome]} />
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
      {(remote ?? markers) && (
        <small>
          {remote && `Remote control listens on ${remote}. `}
          {markers && `Markers are received on ${markers} during a recording.`}
        </small>
      )}
    </Card>
  );
}

export function RecordView({ state }: ViewProps): VNode {
  const take = state.takes.session;
  if (take?.isActive) return <Monitor state={state} take={take} />;
  return (
    <>
      {take?.failure && <TakeResult take={take} />}
      <Fields>
        <Readiness state={state}>
          <StartButton state={state} />
        </Readiness>
        <div class="columns">
          <Naming state={state} />
          <Checklist state={state} />
        </div>
      </Fields>
      <StreamChoice state={state} />
    </>
  );
}
