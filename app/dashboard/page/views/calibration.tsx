import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { call, type Output } from "../api.js";
import { useForm } from "../forms.js";
import { Action } from "../parts/action.js";
import { Checkbox, Fields, NumberField, SelectField } from "../parts/fields.js";
import { Card, Message, Table } from "../parts/layout.js";
import { PortField } from "../parts/ports.js";
import { SyncResult } from "./sync.js";
import type { ViewProps } from "./view.js";

const TESTS = [
  ["square", "Square wave, from an Arduino"],
  ["blink", "Blinks, for an eye tracker"],
] as const;
const SAFETY = {
  square: {
    warning: "Never connect the Arduino to a device that a person is wearing.",
    reason:
      "The wire bypasses the device's isolation, and can carry mains current through the body.",
    promise: "Nobody is wearing any of the devices",
  },
  blink: {
    warning: "Remove the Arduino and every test lead before anyone puts a device on.",
    reason: "A lead can carry mains current through the body.",
    promise: "The Arduino and all test leads are removed",
  },
};

/** The circuit of docs/first-recording.md. */
function Wiring(): VNode {
  const resistor = (x: number, y: number, text: string) => (
    <>
      <rect x={x} y={y - 10} width="52" height="20" rx="2" />
      <text x={x + 26} y={y + 4} text-anchor="middle">
        {text}
      </text>
    </>
  );
  const description =
    "Wiring. Pin D8 goes through 1 MΩ to one EEG electrode, and from there through 100 Ω to ground. D8 also goes through 10 kΩ to the auxiliary input, and from there through 10 kΩ to ground. Ground goes to the EEG's references and each device's ground.";
  return (
    <svg class="wiring" viewBox="0 0 470 190" role="img" aria-label={description}>
      <path d="M76 22H296M96 22V82H296M76 168H296M188 22V72M188 92V168M252 82V168" />
      <path d="M188 72a10 10 0 0 1 0 20" />
      <rect x="2" y="4" width="74" height="182" rx="6" />
      <text x="39" y="99" text-anchor="middle" font-weight="600">
        Arduino
      </text>
      <text x="70" y="26" text-anchor="end">
        D8
      </text>
      <text x="70" y="172" text-anchor="end">
        GND
      </text>
      {resistor(114, 22, "1 MΩ")}
      {resistor(114, 82, "10 kΩ")}
      {resistor(162, 128, "100 Ω")}
      {resistor(226, 128, "10 kΩ")}
      {[
        [96, 22],
        [188, 22],
        [252, 82],
        [188, 168],
        [252, 168],
      ].map(([x, y]) => (
        <circle cx={x} cy={y} r="3" />
      ))}
      <text x="302" y="26">
        One EEG electrode (0.5 mV)
      </text>
      <text x="302" y="86">
        Auxiliary input (2.5 V)
      </text>
      <text x="302" y="164">
        EEG references, and
      </text>
      <text x="302" y="179">
        each device's ground
      </text>
    </svg>
  );
}

export function Calibration({
  state,
  opened,
  hasDraft,
}: ViewProps & { opened?: Output<"kit.open">; hasDraft: boolean }): VNode {
  const kit = useForm("kit").values;
  const [test, setTest] = useState<"square" | "blink">("square");
  const [durationSeconds, setDuration] = useState(60);
  const [generatorPort, setPort] = useState("");
  const [isSafe, setSafe] = useState(false);
  const sync = state.sync?.calibration ? state.sync : undefined;
  const isRunning = sync !== undefined && sync.phase !== "done";
  const result = useRef<HTMLDivElement>(null);
  // The result lies below the window's edge, where nobody would see that the test has begun.
  useLayoutEffect(() => {
    if (isRunning) result.current?.scrollIntoView({ block: "center" });
  }, [isRunning]);
  const mustSave = hasDraft || opened?.isBuiltIn === true;
  const { warning, reason, promise } = SAFETY[test];
  const start = async (): Promise<void> => {
    await call("kit.calibrate", {
      kit,
      form: { test, durationSeconds },
      generatorPort,
      isSafe: true,
    });
    setSafe(false);
  };
  return (
    <>
      <Card title="3. Calibrate">
        <p class="quiet">
          Each device delays its signal by a fixed time, called its latency. Measure it once, and
          again whenever you change the computer, dongle, firmware or sampling rate.
        </p>
        {opened && !hasDraft && (
          <Table
            heading={["Device", "Latency"]}
            rows={opened.members.map(({ label, latency }) => [label, label, latency])}
          />
        )}
        <Message tone="warn" text={[<strong>{warning}</strong>, " ", reason]} />
        <div class="columns even">
          {test === "square" ? (
            <div>
              <Wiring />
              <small>
                Upload StandardFirmata to an Arduino Uno, and connect it by USB. Check the voltages
                against each device's manual. Connect a TTL input directly to D8.
              </small>
            </div>
          ) : (
            <p>
              Measure the EEG's latency first, with the square wave. Then a person wears the EEG,
              looks at the tracker, and blinks every few seconds. The result is accurate to a few
              tens of milliseconds.
            </p>
          )}
          <Fields>
            <SelectField
              label="Type of test"
              choices={TESTS}
              value={test}
              onChange={(next) => (setTest(next), setSafe(false))}
            />
            <div class="grid">
              {test === "square" && (
                <PortField
                  label="Port of the Arduino"
                  isEmulated={state.about.isEmulated}
                  value={generatorPort}
                  onChange={setPort}
                />
              )}
              <NumberField
                label="Duration (s)"
                min={10}
                max={86_400}
                value={durationSeconds}
                onChange={setDuration}
              />
            </div>
            <Checkbox
              label={promise}
              value={isSafe || isRunning}
              disabled={isRunning}
              onChange={setSafe}
            />
            <div class="buttons">
              <Action
                kind={isRunning ? undefined : "primary"}
                checksForm={!isRunning}
                disabled={!isRunning && (!isSafe || mustSave)}
                run={() => (isRunning ? call("sync.stop", {}) : start())}
              >
                {isRunning ? "Stop and save now" : "Measure and save"}
              </Action>
              {mustSave && <span class="quiet">Save the kit under your own name first.</span>}
            </div>
          </Fields>
        </div>
      </Card>
      {sync && (
        <div class="stack" ref={result}>
          <Message
            tone="warn"
            text={sync.phase === "done" && sync.test !== "blink" && SAFETY.blink.warning}
          />
          <SyncResult sync={sync} state={state} />
        </div>
      )}
    </>
  );
}
