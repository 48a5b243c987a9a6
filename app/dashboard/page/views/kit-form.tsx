import type { VNode } from "preact";
import type { KitChoice } from "../../state.js";
import { fieldTitle } from "../../wording.js";
import { call, useAnswer } from "../api.js";
import { useForm } from "../forms.js";
import { Action } from "../parts/action.js";
import { Checkbox, SelectField, TextField } from "../parts/fields.js";
import { Card, Message } from "../parts/layout.js";
import { PortField } from "../parts/ports.js";
import { toggled } from "../store.js";
import { stopRig } from "./device-card.js";
import type { ViewProps } from "./view.js";

type Member = KitChoice["members"][number];

function MemberForm({ member, isEmulated }: { member: Member; isEmulated: boolean }): VNode {
  const { values: form, change } = useForm("kit");
  const { label, summary, fields } = member;
  const field = ({
    key,
    type,
    isList,
    choices,
    description,
    value: usual,
  }: Member["fields"][0]) => {
    const name = `${label}.${key}`;
    const bound = {
      value: form.values[name] ?? "",
      onChange: (text: string) => change({ values: { ...form.values, [name]: text } }),
    };
    if (key === "port") return <PortField {...{ ...bound, isEmulated }} placeholder={usual} />;
    const named = { ...bound, label: fieldTitle(key), hint: description };
    const words = type === "boolean" ? ["true", "false"] : !isList && choices?.map(String);
    if (!words) return <TextField {...named} placeholder={usual} />;
    const usualChoice = ["", usual ? `from the kit: ${usual}` : "from the kit"] as const;
    return <SelectField {...named} choices={[usualChoice, ...words.map((w) => [w, w] as const)]} />;
  };
  return (
    <li class="member">
      <Checkbox
        label={`${label}: ${summary}`}
        value={!form.leftOut.includes(label)}
        onChange={(isOn) => change({ leftOut: toggled(form.leftOut, label, !isOn) })}
      />
      <details open={!isEmulated && fields.some(({ key, value }) => key === "port" && !value)}>
        <summary>Settings of {label}</summary>
        <div class="grid">{fields.map(field)}</div>
      </details>
    </li>
  );
}

export function KitForm({ state }: ViewProps): VNode {
  const { values: form, bind } = useForm("kit");
  const rig = state.rigs.kit;
  const { value: kits, failure } = useAnswer("kit.list", {}, rig === undefined);
  const kit = kits?.find(({ source }) => source === form.source);
  const sources = [...new Set([...(kits ?? []).map(({ source }) => source), form.source])];
  const isTested = state.sync?.isLive && state.sync.phase !== "done";
  return (
    <Card title="Kit">
      <div class="row">
        <SelectField
          label="Kit"
          hideLabel
          choices={sources.map((source) => [source, source])}
          disabled={rig !== undefined}
          {...bind("source")}
          value={rig && sources.includes(rig.source) ? rig.source : form.source}
        />
        <Action
          kind={rig ? undefined : "primary"}
          disabled={isTested || rig?.phase === "stopping"}
          run={() => (rig ? stopRig("kit", state) : call("kit.start", { form }))}
        >
          {rig ? "Stop kit" : "Start kit"}
        </Action>
      </div>
      {rig ? (
        <p class="quiet">
          Next, fit the sensors under <a href="#participant">Participant</a>. To change a device's
          settings, stop the kit.
        </p>
      ) : (
        <p class="quiet">
          A kit is a set of devices that start together. Untick any that you do not use, or make
          your own under <a href="#set-up">Set up</a>.
        </p>
      )}
      <Message tone="bad" text={failure ?? kit?.fault} />
      <Message tone="wait" text={isTested && "A sync test is using the kit."} />
      {!rig && !isTested && (
        <ul class="plain">
          {kit?.members.map((member) => (
            <MemberForm key={member.label} member={member} isEmulated={state.about.isEmulated} />
          ))}
        </ul>
      )}
    </Card>
  );
}
