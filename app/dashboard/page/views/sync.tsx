import type { VNode } from "preact";
import { describeDetectable } from "../../../../sync-tests/report/figures.js";
import { LEAST_EVENTS, type SyncTest } from "../../../../sync-tests/result.js";
import type { SyncOutcome, SyncState } from "../../state.js";
import { amount } from "../../wording.js";
import { call } from "../api.js";
import { useForm } from "../forms.js";
import { Action } from "../parts/action.js";
import { Fields, NumberField, SelectField, type Choices } from "../parts/fields.js";
import { Badge, Card, Figures, FileLink, Message, Warnings } from "../parts/layout.js";
import { LagChart } from "../plot/lag-chart.js";
import { DeviceBadge } from "./device-card.js";
import { FileCheck } from "./sync-file.js";
import type { ViewProps } from "./view.js";

const TESTS: Choices<SyncTest> = [
  ["square", "Square wave"],
  ["overlay", "Overlay"],
  ["blink", "Blink"],
];
const WIRING = "Connect one signal generator to all devices. Nobody may wear them during the test.";
const HOW: Record<SyncTest, string> = {
  square: `${WIRING} The test compares the time of each edge in all streams.`,
  overlay: `${WIRING} The report draws all edges on top of each other.`,
  blink: "The participant wears the EEG, looks at the tracker, and blinks every few seconds.",
};
const PHASES = { starting: "Starting the devices", recording: "Measuring", judging: "Analysing" };

function Verdict({ verdict, isFinal }: { verdict: "pass" | "fail"; isFinal: boolean }): VNode {
  const text = isFinal ? verdict.toUpperCase() : `${verdict} so far`;
  return <Badge tone={verdict === "pass" ? "good" : "bad"}>{text}</Badge>;
}

function Pair(props: {
  pair: SyncOutcome["pairs"][number];
  isFinal: boolean;
  isCalibration: boolean;
}): VNode {
  const { pair, isFinal, isCalibration } = props;
  // A calibration is there to find a fixed offset, so that is no failure.
  const faults = pair.faults.filter(({ kind }) => !isCalibration || kind !== "fixed offset");
  return (
    <Card
      title={`${pair.target} against ${pair.reference}`}
      aside={!isCalibration && <Verdict verdict={pair.verdict} isFinal={isFinal} />}
    >
      <p class="quiet">Comparison: {pair.method}.</p>
      <LagChart pair={pair} />
      <Figures
        items={[
          ["Matched events", `${pair.matched} of ${pair.events}`],
          ["Offset", amount(pair.offsetMs, 2, "ms")],
          ["Jitter", amount(pair.jitterMs, 2, "ms")],
          ["Drift", amount(pair.driftPpm, 1, "ppm")],
          ["Largest error", amount(pair.maxErrorMs, 2, "ms")],
          ["Tolerance", amount(pair.toleranceMs, 2, "ms")],
        ]}
      />
      {isFinal && pair.detectable && <p>{describeDetectable(pair)}</p>}
      {isFinal &&
        faults.map(({ finding, remedy }) => <Message tone="bad" text={`${finding} ${remedy}`} />)}
      {isFinal && pair.notes.map((note) => <p class="quiet">{note}</p>)}
    </Card>
  );
}

export function SyncResult({ sync, state }: ViewProps & { sync: SyncState }): VNode {
  const { phase, outcome, path, report, failure, fractionDone, calibration } = sync;
  const isFinal = phase === "done";
  return (
    <>
      <Card
        title="Result"
        aside={outcome && !calibration && <Verdict verdict={outcome.verdict} isFinal={isFinal} />}
      >
        {!isFinal && (
          <div class="row">
            <span role="status">{PHASES[phase]}…</span>
            <progress value={fractionDone} aria-label="Progress of the test" />
          </div>
        )}
        {phase === "starting" && (
          <ul class="plain row">
            {state.devices
              .filter(({ slot }) => !slot)
              .map((device) => (
                <li key={device.label}>
                  {device.label} <DeviceBadge device={device} />
                </li>
              ))}
          </ul>
        )}
        {phase === "recording" && !outcome && (
          <p class="quiet">
            The lag is plotted after {LEAST_EVENTS} events. If no plot appears, stop the test to see
            why.
          </p>
        )}
        <Message tone="bad" text={failure ?? calibration?.refusal} />
        {calibration?.stored && (
          <>
            <Message
              tone={calibration.stored.count > 0 ? "good" : "warn"}
              text={calibration.stored.notes.map((text) => (
                <span class="line">{text}</span>
              ))}
            />
            <Warnings texts={calibration.stored.warnings} />
          </>
        )}
        <p class="row">
          {report && <FileLink path={report}>Open the report</FileLink>}
          <span class="quiet path">{path}</span>
        </p>
        <Warnings texts={isFinal ? outcome?.warnings : []} />
      </Card>
      <div class="cards wide">
        {outcome?.pairs.map((pair) => (
          <Pair
            key={pair.target}
            pair={pair}
            isFinal={isFinal}
            isCalibration={calibration !== undefined}
          />
        ))}
      </div>
    </>
  );
}

export function SyncView({ state }: ViewProps): VNode {
  const { values: form, bind } = useForm("sync");
  const kit = useForm("kit").values;
  const { sync, rigs } = state;
  const isRunning = sync !== null && sync.phase !== "done";
  return (
    <>
      <div class="columns even">
        <Card title="Test">
          <Fields>
            <div class="grid">
              <SelectField label="Type of test" choices={TESTS} {...bind("test")} />
              <NumberField
                label="Tolerance (ms)"
                placeholder="automatic"
                min={0.001}
                {...bind("toleranceMs")}
              />
              <NumberField label="Duration (s)" min={5} max={86_400} {...bind("durationSeconds")} />
            </div>
            <p class="quiet">
              {HOW[form.test]} A live test restarts the kit "{rigs.kit?.source ?? kit.source}"
              {state.about.isEmulated &&
                form.test !== "blink" &&
                ", with an emulated generator and amplifier"}
              .
              {!state.about.isEmulated &&
                form.test !== "blink" &&
                ' An Arduino generates the wave only if the kit file lists it with "wavePin: D8".'}
            </p>
            <div class="buttons">
              <Action
                kind={isRunning ? undefined : "primary"}
                checksForm={!isRunning}
                run={() => (isRunning ? call("sync.stop", {}) : call("sync.run", { kit, form }))}
              >
                {isRunning ? (sync.isLive ? "Stop and analyse" : "Cancel") : "Run live test"}
              </Action>
            </div>
          </Fields>
        </Card>
        <FileCheck state={state} />
      </div>
      {sync && <SyncResult sync={sync} state={state} />}
    </>
  );
}
