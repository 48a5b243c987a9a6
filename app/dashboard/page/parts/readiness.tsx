import type { ComponentChildren, VNode } from "preact";
import { readiness } from "../../checklist.js";
import type { DashboardState } from "../../state.js";
import { useForm } from "../forms.js";
import { CHECK_TONES, Icon } from "./layout.js";

/** One line that says "Ready", or what is not. */
export function Readiness({
  state,
  children,
}: {
  state: DashboardState;
  children?: ComponentChildren;
}): VNode {
  const { state: outcome, text } = readiness(state, useForm("recording").values);
  const [, verdict, details] = /^(.*?\.)(.*)$/s.exec(text)!;
  return (
    <div class={`readiness ${CHECK_TONES[outcome]}`}>
      <Icon tone={CHECK_TONES[outcome]} />
      <p role="status" aria-label="Readiness">
        <strong>{verdict}</strong>
        {details}
      </p>
      {children}
    </div>
  );
}
