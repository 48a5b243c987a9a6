import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { call, useAnswer } from "../api.js";
import { forms, replaceForms } from "../forms.js";
import { Action } from "./action.js";
import { Modal, confirmed } from "./dialogs.js";
import { Fields, TextField } from "./fields.js";
import { Message } from "./layout.js";

function SettingsDialog({ close }: { close: () => void }): VNode {
  const [name, setName] = useState("");
  const [done, setDone] = useState<string>();
  const { value: names = [] } = useAnswer("settings.list", {}, done);
  const save = async (overwrite: boolean): Promise<void> => {
    const saved = await call("settings.save", { name, settings: forms.value!, overwrite });
    if (!saved.isTaken) setDone(`Saved as ${saved.name}.`);
    else if (await confirmed({ title: `Replace "${saved.name}"?`, yes: "Replace" }))
      await save(true);
  };
  const load = async (saved: string): Promise<void> => {
    const settings = await call("settings.load", { name: saved });
    // Whoever was there when they were saved, the participant and the notes are today's.
    const { participant, notes } = forms.value!.recording;
    replaceForms({ ...settings, recording: { ...settings.recording, participant, notes } });
    setDone(`Loaded ${saved}.`);
  };
  return (
    <Modal label="Saved settings" onEscape={close}>
      <h2>Saved settings</h2>
      <p class="quiet">
        Save everything that you have filled in, to load it again later. It is stored in the data
        folder, under settings.
      </p>
      <Fields>
        <div class="row">
          <TextField label="Name" required value={name} onChange={setName} />
          <Action kind="primary" checksForm isDefault run={() => save(false)}>
            Save
          </Action>
        </div>
      </Fields>
      <ul class="plain">
        {names.map((saved) => (
          <li key={saved} class="row spread">
            {saved}
            <Action label={`Load ${saved}`} run={() => load(saved)}>
              Load
            </Action>
          </li>
        ))}
      </ul>
      <Message tone="good" text={done} />
      <div class="buttons">
        <button onClick={close}>Close</button>
      </div>
    </Modal>
  );
}

export function SavedSettings(): VNode {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <button onClick={() => setOpen(true)}>Save or load settings</button>
      {isOpen && <SettingsDialog close={() => setOpen(false)} />}
    </>
  );
}
