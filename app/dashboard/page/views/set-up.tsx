import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Finding } from "../../../../core/lsl/diagnose.js";
import { counted } from "../../wording.js";
import { call, useAnswer } from "../api.js";
import { useForm } from "../forms.js";
import { Action } from "../parts/action.js";
import { Card, Icon, Message } from "../parts/layout.js";
import { Store, useStore } from "../store.js";
import { Calibration } from "./calibration.js";
import { KitEditor, kitDraft } from "./kit-editor.js";
import type { ViewProps } from "./view.js";

const diagnosis = new Store<Finding[] | "running" | undefined>(undefined);

function Findings({ findings }: { findings: Finding[] }): VNode {
  return (
    <ul class="plain checks">
      {findings.map(({ step, ok, isNote, detail, remedy }) => (
        <li>
          <Icon tone={!ok ? "bad" : isNote ? "warn" : "good"} />
          <span>
            <strong>{step}:</strong> {detail}
            {remedy && <span class="line quiet">{remedy}</span>}
          </span>
        </li>
      ))}
    </ul>
  );
}

function Doctor({ state, hasDraft }: ViewProps & { hasDraft: boolean }): VNode {
  const kit = useForm("kit").values;
  const outcome = useStore(diagnosis);
  const findings = Array.isArray(outcome) ? outcome : [];
  const faults = findings.filter(({ ok }) => !ok);
  const warnings = findings.filter(({ ok, isNote }) => ok && isNote);
  const passed = findings.filter(({ ok, isNote }) => ok && !isNote);
  const triesDevices = !state.rigs.kit;
  const run = async (): Promise<void> => {
    diagnosis.set("running");
    try {
      diagnosis.set(await call("doctor.run", { kit: triesDevices ? kit : undefined }));
    } finally {
      if (diagnosis.value === "running") diagnosis.set(undefined);
    }
  };
  return (
    <Card title="2. Check the computer and the devices">
      <div class="buttons">
        <Action disabled={outcome === "running" || hasDraft} run={run}>
          Run the checks
        </Action>
        <span class="quiet">
          {hasDraft
            ? "Save the kit first."
            : triesDevices
              ? `Turn on the devices of ${kit.source} first. They are checked one at a time.`
              : "The kit is running, so only the computer and its network are checked."}
        </span>
      </div>
      <Message
        tone="wait"
        text={
          outcome === "running" &&
          "Checking… This takes up to a minute for each device that does not answer."
        }
      />
      <Message
        tone={faults.length > 0 ? "bad" : "good"}
        text={
          findings.length > 0 &&
          (faults.length > 0 ? `${counted(faults.length, "check")} failed.` : "No check failed.")
        }
      />
      <Findings findings={[...faults, ...warnings]} />
      {passed.length > 0 && (
        <details>
          <summary>{counted(passed.length, "check")} passed</summary>
          <Findings findings={passed} />
        </details>
      )}
    </Card>
  );
}

/** What is done once for each set-up, with no participant. */
export function SetUpView({ state }: ViewProps): VNode {
  const { source } = useForm("kit").values;
  const [saves, setSaves] = useState(0);
  const answer = useAnswer("kit.open", { source }, [saves, state.sync?.phase === "done"]);
  const opened = answer.isCurrent ? answer.value : undefined;
  const hasDraft = useStore(kitDraft) !== undefined;
  return (
    <div class="stack narrow">
      <KitEditor state={state} opened={opened} onSaved={() => setSaves(saves + 1)} />
      <Doctor state={state} hasDraft={hasDraft} />
      <Calibration state={state} opened={opened} hasDraft={hasDraft} />
    </div>
  );
}
