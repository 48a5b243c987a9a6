import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { messageOf } from "../../../../core/errors.js";
import { stopwatch } from "../../wording.js";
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
  const [failure, setFailure] = useState<string>();
  const { isReady, latest } = state.markers;
  // A marker is timed by the press, however long this page then takes to send it.
  const mark = (text: string, { timeStamp }: Event): void => {
    call("session.mark", { text, hostSeconds: hostSecondsAt(timeStamp) }).then(
      () => setFailure(undefined),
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
      <span class="quiet" role="status">
        {latest[0] && `Marked "${latest[0].text}" at ${stopwatch(latest[0].elapsedSeconds)}`}
      </span>
      <Message tone="bad" text={failure} />
    </section>
  );
}
