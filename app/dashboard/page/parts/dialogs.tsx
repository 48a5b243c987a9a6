import type { ComponentChildren, VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { Store, useStore } from "../store.js";

interface ModalProps {
  label: string;
  class?: string;
  onEscape: () => void;
  children: ComponentChildren;
}

/** Open while it is rendered. The browser keeps the focus inside, and gives it back. */
export function Modal({ label, class: name, onEscape, children }: ModalProps): VNode {
  const ref = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const dialog = ref.current!;
    dialog.showModal();
    return () => dialog.close();
  }, []);
  const onKeyDown = (event: KeyboardEvent): void => {
    if (event.key !== "Escape") return;
    event.preventDefault();
    onEscape();
  };
  return (
    <dialog ref={ref} class={name} aria-label={label} onKeyDown={onKeyDown}>
      {children}
    </dialog>
  );
}

interface Question {
  title: string;
  details?: readonly string[];
  yes: string;
}

const asked = new Store<(Question & { answer: (isYes: boolean) => void }) | undefined>(undefined);

export function confirmed(question: Question): Promise<boolean> {
  return new Promise((resolve) => {
    const answer = (isYes: boolean): void => {
      asked.set(undefined);
      resolve(isYes);
    };
    asked.set({ ...question, answer });
  });
}

/** Cancel has the focus, so that a stray key does nothing. */
export function Confirmation(): VNode | null {
  const question = useStore(asked);
  if (!question) return null;
  const { title, details = [], yes, answer } = question;
  return (
    <Modal label={title} onEscape={() => answer(false)}>
      <h2>{title}</h2>
      {details.map((text) => (
        <p>{text}</p>
      ))}
      <div class="buttons">
        <button onClick={() => answer(false)}>Cancel</button>
        <button class="danger" onClick={() => answer(true)}>
          {yes}
        </button>
      </div>
    </Modal>
  );
}
