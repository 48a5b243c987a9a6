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

function Doctor({ state }: ViewProps): VNode {
  const kit = useForm("kit").values;
  const outcome = useStore(diagnosis);
  const findings = Array.isArray(outcome) ? outcome : [];
  const faults = findings.filter(({ ok }) => !ok);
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
        <Action disabled={outcome === "running"} run={run}>
          Run the checks
        </Action>
        <span class="quiet">
          {triesDevices
            ? `Turn on the devices of ${kit.source} first. Each is tried by itself.`
            : "The kit is running, so only the computer and its network are checked."}
        </span>
      </div>
      <Message
        tone="wait"
        text={
          outcome === "running" && "Checking. A device that does not answer takes up to a minute."
        }
      />
      <Message
        tone={faults.length > 0 ? "bad" : "good"}
        text={
          findings.length > 0 &&
          (faults.length > 0 ? `${counted(faults.length, "check")} failed.` : "No check failed.")
        }
      />
      <ul class="plain checks">
        {[...faults, ...findings.filter(({ ok }) => ok)].map(
          ({ step, ok, isNote, detail, remedy }) => (
            <li>
              <Icon tone={!ok ? "bad" : isNote ? "warn" : "good"} />
              <span>
                <strong>{step}:</strong> {detail}
                {remedy && <span class="line quiet">{remedy}</span>}
              </span>
            </li>
          ),
        )}
      </ul>
    </Card>
  );
}

/** What is done once for each set-up, with no participant. */
export function SetUpView({ state }: ViewProps): VNode {
  const { source } = useForm("kit").values;
  const [saves, setSaves] = useState(0);
  const answer = useAnswer("kit.open", { source }, [saves, state.sync?.phase === "done"]);
  const opened = answer.isCurrent ? answer.value : undefined;
  return (
    <div class="stack narrow">
      <KitEditor state={state} opened={opened} onSaved={() => setSaves(saves + 1)} />
      <Doctor state={state} />
      <Calibration state={state} opened={opened} hasDraft={useStore(kitDraft) !== undefined} />
    </div>
  );
}
