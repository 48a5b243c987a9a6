import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { messageOf } from "../../../../core/errors.js";
import { Store, useStore } from "../store.js";
import { Message } from "./layout.js";

interface ActionProps {
  run: () => unknown;
  kind?: "primary" | "danger";
  /** It stays in the tab order, so that the focus is never lost. */
  disabled?: boolean;
  /** First makes the browser point out any field of its form that is wrong. */
  checksForm?: boolean;
  /** Enter in a field of its form presses it. */
  isDefault?: boolean;
  label?: string;
  children: ComponentChildren;
}

/** A failure is shown until any button is pressed, as that may have removed its cause. */
const presses = new Store(0);

/** A button that shows that it is busy, and beside it why it failed. */
export function Action(props: ActionProps): VNode {
  const { run, kind, disabled, checksForm, isDefault, label, children } = props;
  const [isBusy, setBusy] = useState(false);
  const [failure, setFailure] = useState<{ text: string; afterPress: number }>();
  const isCurrent = useStore(presses) === failure?.afterPress;
  const press = async (button: HTMLButtonElement): Promise<void> => {
    if (disabled || isBusy || (checksForm && button.form?.reportValidity() === false)) return;
    setBusy(true);
    presses.set(presses.value + 1);
    try {
      await run();
    } catch (error) {
      setFailure({ text: messageOf(error), afterPress: presses.value });
    } finally {
      setBusy(false);
    }
  };
  return (
    <>
      <button
        type={isDefault ? "submit" : "button"}
        class={kind}
        aria-label={label}
        aria-disabled={disabled || isBusy}
        aria-busy={isBusy}
        onClick={(event) => {
          event.preventDefault();
          void press(event.currentTarget);
        }}
      >
        {children}
      </button>
      <Message tone="bad" text={isCurrent && failure.text} />
    </>
  );
}
