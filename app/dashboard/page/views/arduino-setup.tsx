import type { VNode } from "preact";
import type { Settings } from "../../settings.js";
import { call } from "../api.js";
import { useForm } from "../forms.js";
import { Action } from "../parts/action.js";
import { Fields, NumberField, TextField } from "../parts/fields.js";
import { Card, Table } from "../parts/layout.js";
import { PortField } from "../parts/ports.js";
import { stopRig } from "./device-card.js";
import type { ViewProps } from "./view.js";

type Pin = Settings["arduino"]["pins"][number];

const HINTS: Record<keyof Pin, string> = {
  pin: "A0 or D2",
  formula: "x, the reading",
  label: "the pin's name",
  unit: "counts",
};

function nextPin(pins: readonly Pin[]): Pin {
  let number = 0;
  while (pins.some(({ pin }) => pin.toUpperCase() === `A${number}`)) number++;
  return { pin: `A${number}`, formula: "", label: "", unit: "" };
}

export function ArduinoSetup({ state }: ViewProps): VNode {
  const { values: form, change, bind } = useForm("arduino");
  const { pins } = form;
  const isConnected = state.rigs.arduino !== undefined;
  const rows = pins.map((row, at) => {
    const cell = (key: keyof Pin) => (
      <TextField
        label={`${key} ${at + 1}`}
        hideLabel
        required={key === "pin"}
        placeholder={HINTS[key]}
        value={row[key]}
        onChange={(text) => change({ pins: pins.with(at, { ...row, [key]: text }) })}
      />
    );
    const remove = (
      <Action
        label={`Remove ${row.pin}`}
        disabled={pins.length === 1}
        run={() => change({ pins: pins.toSpliced(at, 1) })}
      >
        Remove
      </Action>
    );
    return [at, cell("pin"), cell("formula"), cell("label"), cell("unit"), remove] as const;
  });
  return (
    <Card title="Board">
      <Fields>
        {isConnected ? (
          <p class="quiet">Disconnect to change the pins, the rate or a formula.</p>
        ) : (
          <>
            <p class="quiet">
              First upload StandardFirmata to the board (Arduino IDE: File, Examples, Firmata).
            </p>
            <div class="grid">
              <PortField isEmulated={state.about.isEmulated} {...bind("port")} />
              <NumberField label="Rate (Hz)" min={0.1} max={1000} {...bind("rateHz")} />
            </div>
            <Table heading={["Pin", "Formula", "Label", "Unit", ""]} rows={rows} />
          </>
        )}
        <div class="buttons">
          <Action
            kind={isConnected ? undefined : "primary"}
            checksForm
            run={() =>
              isConnected ? stopRig("arduino", state) : call("arduino.connect", { form })
            }
          >
            {isConnected ? "Disconnect" : "Connect"}
          </Action>
          {!isConnected && (
            <Action run={() => change({ pins: [...pins, nextPin(pins)] })}>Add a pin</Action>
          )}
        </div>
      </Fields>
    </Card>
  );
}
