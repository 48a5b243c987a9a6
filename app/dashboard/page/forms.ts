// What the forms hold. The server keeps a copy, so that a reload or a restart loses nothing.
import type { Settings } from "../settings.js";
import { call } from "./api.js";
import { Store, useStore } from "./store.js";

type Section = Exclude<keyof Settings, "version">;

export const forms = new Store<Settings | undefined>(undefined);

/** Tells this tab's changes from those of another, or of remote control. */
const tab = Math.random().toString(36).slice(2);
let isSending = false;
let sending = Promise.resolve();

/** One request at a time, so that the last change is also the last to arrive. */
async function keepOnServer(): Promise<void> {
  isSending = true;
  for (let sent; sent !== forms.value;) {
    sent = forms.value!;
    // A form that is half filled in is not kept. Its own button says what is wrong.
    await call("settings.keep", { settings: sent, tab }).catch(() => undefined);
  }
  isSending = false;
}

/** Takes the server's forms, unless this tab made its last change or is about to make one. */
export async function followForms(changedBy: string | undefined): Promise<void> {
  if (forms.value && changedBy === tab) return;
  const before = forms.value;
  const settings = await call("settings.current", {});
  if (forms.value === before && !isSending) forms.set(settings);
}

export function replaceForms(settings: Settings): void {
  forms.set(settings);
  if (!isSending) sending = keepOnServer();
}

/** Once the server has every change. What it then changes itself is not written over. */
export function formsKept(): Promise<void> {
  return sending;
}

export interface Form<Values> {
  values: Values;
  change: (changes: Partial<Values>) => void;
  /** The props that tie a field to one value. */
  bind: <Key extends keyof Values>(
    key: Key,
  ) => { value: Values[Key]; onChange: (value: Values[Key]) => void };
}

export function formOf<Values>(
  values: Values,
  change: (changes: Partial<Values>) => void,
): Form<Values> {
  return {
    values,
    change,
    bind: (key) => ({
      value: values[key],
      onChange: (value) => change({ [key]: value } as unknown as Partial<Values>),
    }),
  };
}

export function useForm<Name extends Section>(section: Name): Form<Settings[Name]> {
  return formOf(useStore(forms)![section], (changes) => {
    const settings = forms.value!;
    replaceForms({ ...settings, [section]: { ...settings[section], ...changes } });
  });
}
