import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { DeviceForm } from "../../kit-editor.js";
import { fieldTitle } from "../../wording.js";
import { call, useAnswer, type Output } from "../api.js";
import { useForm } from "../forms.js";
import { Action } from "../parts/action.js";
import { Fields, LinesField, SelectField, TextField } from "../parts/fields.js";
import { Card, Message } from "../parts/layout.js";
import { PortField } from "../parts/ports.js";
import { Store, useStore } from "../store.js";
import type { ViewProps } from "./view.js";

type Opened = Output<"kit.open">;
type Member = Pick<Opened["members"][number], "device" | "values"> & {
  key: number;
  from?: number;
  changes: Record<string, string>;
};

interface Draft {
  /** Absent for a kit that begins empty. */
  source?: string;
  members: Member[];
  alsoRecord: string[];
}

/** Changes that are not saved yet. They outlast a visit to another view. */
export const kitDraft = new Store<Draft | undefined>(undefined);
let lastKey = 100;

function SettingInput(props: {
  field: DeviceForm["fields"][number];
  value: string;
  onChange: (text: string) => void;
}): VNode {
  const { field, ...bound } = props;
  const { key, type, isList, choices, description, defaultValue, isEditable } = field;
  const usual = [defaultValue].flat().join(", ");
  if (key === "port") return <PortField {...bound} isEmulated={false} />;
  const options = isList && choices ? ` Choose from: ${choices.join(", ")}.` : "";
  const hint = `${description}.${options}${isEditable ? "" : " You can only change this in the kit file."}`;
  const named = { ...bound, label: fieldTitle(key), hint, disabled: !isEditable };
  const words = type === "boolean" ? ["true", "false"] : !isList && choices?.map(String);
  if (!words) return <TextField {...named} placeholder={usual} />;
  const shown = (word: string) => (type === "boolean" ? (word === "true" ? "yes" : "no") : word);
  const none = ["", usual ? `default: ${shown(usual)}` : "default"] as const;
  return (
    <SelectField
      {...named}
      choices={[none, ...words.map((word) => [word, shown(word)] as const)]}
    />
  );
}

function MemberEditor(props: {
  member: Member;
  form: DeviceForm;
  change: (member?: Member) => void;
}): VNode {
  const { member, form, change } = props;
  const inputs = (isUsual: boolean) =>
    form.fields
      .filter((field) => field.isUsual === isUsual)
      .map((field) => (
        <SettingInput
          key={field.key}
          field={field}
          value={member.changes[field.key] ?? member.values[field.key] ?? ""}
          onChange={(text) =>
            change({ ...member, changes: { ...member.changes, [field.key]: text } })
          }
        />
      ));
  return (
    <li class="member" role="group" aria-label={form.summary}>
      <div class="row spread">
        <h3>{form.summary}</h3>
        <button
          type="button"
          class="link"
          aria-label={`Remove ${form.summary}`}
          onClick={() => change()}
        >
          Remove
        </button>
      </div>
      <div class="grid">{inputs(true)}</div>
      <details>
        <summary>More settings</summary>
        <div class="grid">{inputs(false)}</div>
      </details>
    </li>
  );
}

function Ports({ isEmulated }: { isEmulated: boolean }): VNode {
  const [looks, setLooks] = useState(0);
  const { value: ports, failure } = useAnswer("ports.list", {}, looks);
  const found = ports
    ?.map(({ path, description }) => (description ? `${path} (${description})` : path))
    .join(", ");
  return (
    <p class="quiet">
      {isEmulated
        ? "Emulated devices need no ports."
        : `${failure ?? `Serial ports found: ${found || "none"}.`} `}
      {!isEmulated && (
        <button type="button" class="link" onClick={() => setLooks(looks + 1)}>
          Search again
        </button>
      )}
    </p>
  );
}

export function KitEditor({
  state,
  opened,
  onSaved,
}: ViewProps & { opened?: Opened; onSaved: () => void }): VNode {
  const { values: chosen, change: choose } = useForm("kit");
  const [name, setName] = useState("");
  const [saved, setSaved] = useState<string>();
  const { value: forms = [] } = useAnswer("kit.forms", {});
  const { value: kits = [] } = useAnswer("kit.list", {}, saved);
  const unsaved = useStore(kitDraft);
  const draft = unsaved ?? {
    source: chosen.source,
    alsoRecord: opened?.alsoRecord ?? [],
    members:
      opened?.members.map((member, from): Member => ({
        ...member,
        from,
        key: from,
        changes: {},
      })) ?? [],
  };
  const edit = (changes: Partial<Draft>): void => {
    setSaved(undefined);
    kitDraft.set({ ...draft, ...changes });
  };
  const needsName = draft.source === undefined || opened?.isBuiltIn === true;
  const open = (source: string): void => {
    kitDraft.set(undefined);
    // What was typed under Devices was meant for the kit as it was.
    choose({ source, values: {}, leftOut: [] });
  };
  const save = async (): Promise<void> => {
    const source = await call("kit.save", { draft: { ...draft, name: name.trim() || undefined } });
    open(source);
    setName("");
    setSaved(
      `Saved as ${source}.${state.rigs.kit ? " Stop and start the kit to use the changes." : ""}`,
    );
    onSaved();
  };
  const sources = [...new Set([...kits.map(({ source }) => source), chosen.source])];
  const fault = kits.find(({ source }) => source === draft.source)?.fault;
  return (
    <Card title="1. Make a kit">
      <p class="quiet">A kit is the list of devices that you record with, and their settings.</p>
      <div class="row">
        <SelectField
          label="Kit"
          choices={[...sources.map((each) => [each, each] as const), ["", "A new kit"]]}
          value={draft.source ?? ""}
          onChange={(source) =>
            source ? open(source) : edit({ source: undefined, members: [], alsoRecord: [] })
          }
        />
        <SelectField
          label="Add a device"
          choices={[
            ["", "Choose…"],
            ...forms.map(({ device, summary }) => [device, summary] as const),
          ]}
          value=""
          onChange={(device) =>
            device &&
            edit({
              members: [...draft.members, { device, key: ++lastKey, values: {}, changes: {} }],
            })
          }
        />
      </div>
      <Message
        tone="bad"
        text={fault && `${fault} Correct the file in a text editor, then reload this page.`}
      />
      <Ports isEmulated={state.about.isEmulated} />
      <Fields>
        <ul class="plain editor">
          {draft.members.map((member) => {
            const form = forms.find(({ device }) => device === member.device);
            const change = (next?: Member) =>
              edit({
                members: draft.members.flatMap((each) => (each === member ? (next ?? []) : each)),
              });
            return form && <MemberEditor key={member.key} {...{ member, form, change }} />;
          })}
        </ul>
        <details>
          <summary>Streams from other programs</summary>
          <LinesField
            label="Also record"
            hint="One stream name per line. Only the command line uses this list. In the dashboard, choose the streams under Record."
            value={draft.alsoRecord}
            onChange={(alsoRecord) => edit({ alsoRecord })}
          />
        </details>
        <div class="row">
          <TextField
            label={needsName ? "Name of your kit" : "Save as a new kit"}
            placeholder={needsName ? "e.g. lab-1" : "new name (optional)"}
            required={needsName}
            value={name}
            onChange={setName}
          />
          <Action kind="primary" checksForm disabled={draft.members.length === 0} run={save}>
            Save kit
          </Action>
          {unsaved && (
            <button type="button" onClick={() => kitDraft.set(undefined)}>
              Discard changes
            </button>
          )}
        </div>
      </Fields>
      <Message tone="good" text={saved} />
    </Card>
  );
}
