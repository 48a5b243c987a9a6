import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { messageOf } from "../../../../core/errors.js";
import { call } from "../api.js";
import { useForm } from "../forms.js";
import { hostSecondsAt } from "../live.js";
import { Fields, TextField } from "../parts/fields.js";
import { Message } from "../parts/layout.js";
import type { ViewProps } from "./view.js";

const KEYED_MARKERS = 9;

function isTyping({ target }: KeyboardEvent): boolean {
  const typedInto = "textarea, select, dialog, input:not([type=checkbox], [type=range])";
  return target instanceof Element && target.closest(typedInto) !== null;
}

/** On top of every view while a recording runs, so that one can watch the plots and mark. */
export function MarkerBar({ state }: ViewProps): VNode {
  const { markers: texts } = useForm("recording").values;
  const [typed, setTyped] = useState("");
  const [note, setNote] = useState<{ text: string; hostSeconds?: number }>({ text: "" });
  const [done, setDone] = useState<string>();
  const [failure, setFailure] = useState<string>();
  const { isReady } = state.markers;
  const confirm = (text: string): void => {
    setFailure(undefined);
    setDone(text);
  };
  // The note stays in its field until it is stored.
  const addNote = (): void => {
    if (!note.text.trim()) return;
    call("session.note", { ...note, text: note.text.trim() }).then(
      () => {
        setNote((now) => (now === note ? { text: "" } : now));
        confirm("Note added");
      },
      (error) => setFailure(messageOf(error)),
    );
  };
  const typeNote = (text: string): void =>
    setNote({ text, hostSeconds: note.text ? note.hostSeconds : hostSecondsAt(performance.now()) });
  // A marker is timed by the press, however long this page then takes to send it.
  const mark = (text: string, { timeStamp }: Event): void => {
    call("session.mark", { text, hostSeconds: hostSecondsAt(timeStamp) }).then(
      () => confirm(`Marked "${text}"`),
      (error) => setFailure(messageOf(error)),
    );
  };
  useEffect(() => {
    const onKey = (event: KeyboardEvent): void => {
      const text = /^[1-9]$/.test(event.key) ? texts[Number(event.key) - 1] : undefined;
      const isPlain = !(event.repeat || event.ctrlKey || event.altKey || event.metaKey);
      if (text && isPlain && !isTyping(event)) mark(text, event);
    };
    addEventListener("keydown", onKey);
    return () => removeEventListener("keydown", onKey);
  }, [texts]);
  const markTyped = (event: Event): void => {
    if (typed.trim()) mark(typed.trim(), event);
    setTyped("");
  };
  return (
    <section class="marker-bar" aria-label="Markers">
      {texts.map((text, at) => (
        <button
          aria-disabled={!isReady}
          aria-keyshortcuts={at < KEYED_MARKERS ? String(at + 1) : undefined}
          onClick={(event) => mark(text, event)}
        >
          {at < KEYED_MARKERS && <kbd aria-hidden="true">{at + 1}</kbd>}
          {text}
        </button>
      ))}
      <Fields>
        <TextField
          label="Other marker"
          hideLabel
          placeholder="Other marker"
          value={typed}
          onChange={setTyped}
        />
        <button type="submit" aria-disabled={!isReady} onClick={markTyped}>
          Mark
        </button>
      </Fields>
      <Fields>
        <TextField
          label="Note"
          hideLabel
          placeholder="Note (timed from when you start typing)"
          value={note.text}
          onChange={typeNote}
        />
        <button type="submit" aria-disabled={!isReady} onClick={addNote}>
          Add note
        </button>
      </Fields>
      <span class="unseen" role="status">
        {done}
      </span>
      <Message tone="bad" text={failure} />
    </section>
  );
}
