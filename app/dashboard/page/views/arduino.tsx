import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { ArduinoCommand } from "../../../../bridges/devices/arduino/commands.js";
import type { DeviceState, RigSlot } from "../../state.js";
import { amount, rate, stopwatch } from "../../wording.js";
import { call } from "../api.js";
import { useForm } from "../forms.js";
import { Action } from "../parts/action.js";
import { Fields, NumberField, SelectField, TextField } from "../parts/fields.js";
import { Card, Figures, Message } from "../parts/layout.js";
import { FORMATS, TakeResult, phaseOf } from "../parts/take.js";
import { StreamPlot } from "../plot/stream-plot.js";
import { ArduinoSetup } from "./arduino-setup.js";
import { DeviceBadge } from "./device-card.js";
import type { ViewProps } from "./view.js";

interface Board {
  slot: RigSlot;
  label: string;
}

function Outputs({ board }: { board: Board }): VNode {
  const [writePin, setWritePin] = useState(13);
  const [pwmPin, setPwmPin] = useState(9);
  const [dutyPercent, setDuty] = useState(50);
  const [done, setDone] = useState<string>();
  const button = (text: string, output: ArduinoCommand, effect: string) => {
    const send = async (): Promise<void> => {
      setDone(undefined);
      await call("arduino.output", { ...board, output });
      setDone(`D${output.pin} is ${effect}.`);
    };
    return (
      <Action checksForm run={send}>
        {text}
      </Action>
    );
  };
  const pin = { min: 0, max: 127, step: 1 };
  return (
    <Card title="Outputs">
      <Fields>
        <div class="row">
          <NumberField label="Digital pin" {...pin} value={writePin} onChange={setWritePin} />
          {button("Set high", { kind: "write", pin: writePin, high: true }, "high")}
          {button("Set low", { kind: "write", pin: writePin, high: false }, "low")}
        </div>
      </Fields>
      <Fields>
        <div class="row">
          <NumberField label="PWM pin" {...pin} value={pwmPin} onChange={setPwmPin} />
          <NumberField
            label="Duty cycle (%)"
            min={0}
            max={100}
            value={dutyPercent}
            onChange={setDuty}
          />
          {button("Set PWM", { kind: "pwm", pin: pwmPin, dutyPercent }, `at ${dutyPercent} %`)}
        </div>
      </Fields>
      <Message tone="good" text={done} />
    </Card>
  );
}

function Capture({ state, board }: ViewProps & { board: Board }): VNode {
  const { values: form, bind } = useForm("arduino");
  const take = state.takes.arduino;
  const run = () =>
    take?.isActive
      ? call("take.stop", { slot: "arduino" })
      : call("arduino.record", { ...board, form });
  return (
    <Card title="Capture">
      <Fields>
        <div class="grid">
          <TextField label="Name" required {...bind("name")} />
          <NumberField
            label="Duration (s)"
            placeholder="no limit"
            min={0.1}
            {...bind("durationSeconds")}
          />
          <SelectField label="Format" choices={FORMATS} {...bind("format")} />
        </div>
        <div class="buttons">
          <Action
            kind={take?.isActive ? "danger" : "primary"}
            checksForm={!take?.isActive}
            run={run}
          >
            {take?.isActive ? "Stop capture" : "Start capture"}
          </Action>
          {take?.isActive && `${phaseOf(take)} ${stopwatch(take.status?.elapsedSeconds ?? 0)}`}
        </div>
      </Fields>
      <TakeResult take={take} />
    </Card>
  );
}

function Timing({ device }: { device: DeviceState }): VNode {
  const timing = device.bridge?.timing;
  return (
    <Card title="Timing" aside={<DeviceBadge device={device} />}>
      <Figures
        items={[
          ["Nominal rate", timing ? rate(timing.nominalRateHz) : "–"],
          ["Recorded rate", amount(timing?.recordedRateHz, 3, "Hz")],
          ["Quality", amount(timing?.qualityPercent, 1, "%")],
          ["Arrival time error", amount(timing?.arrivalErrorMs, 2, "ms")],
          ["Time stamp error", amount(timing?.stampErrorMs, 2, "ms")],
          ["Drift", amount(timing?.driftPpm, 0, "ppm")],
        ]}
      />
      <p class="quiet">
        Measured since the board was connected. Each error is the mean difference from evenly spaced
        times at the nominal rate, so it grows with the board's drift.
      </p>
    </Card>
  );
}

export function ArduinoView({ state }: ViewProps): VNode {
  // The one that this view connected comes before one in a kit.
  const boards = state.devices.filter(({ device, slot }) => device === "arduino" && slot);
  const device = boards.find(({ slot }) => slot === "arduino") ?? boards[0];
  const hasStreamed = (device?.bridge?.streams[0]?.sampleCount ?? 0) > 0;
  const board = hasStreamed && device?.slot && { slot: device.slot, label: device.label };
  const stream = state.streams.find(({ name }) => name === device?.bridge?.streams[0]?.name);
  return (
    <>
      <div class="cards wide">
        <ArduinoSetup state={state} />
        {device && <Timing device={device} />}
        {board && <Capture state={state} board={board} />}
        {board && <Outputs board={board} />}
      </div>
      {stream && <StreamPlot key={stream.id} stream={stream} />}
    </>
  );
}
