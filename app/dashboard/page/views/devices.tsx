import type { VNode } from "preact";
import { Card, Icon } from "../parts/layout.js";
import { DeviceCard } from "./device-card.js";
import { KitForm } from "./kit-form.js";
import type { ViewProps } from "./view.js";

const MEANINGS = {
  "Battery, Contact": "As the device tells them. A dash stands where it does not.",
  "True rate, Drift":
    "The device's real sampling rate, and how far that lies from the nominal one, in parts per million. driftlock makes up for it.",
  Uncertainty: "How well its time stamps are known. It grows on a congested link.",
  Loss: "Gaps where samples never arrived. During a recording, those in the file.",
  Edits:
    "Samples that per-second compensation added and removed, to hold the nominal rate. Each is marked in the recording.",
};

function Legend(): VNode {
  return (
    <details>
      <summary>What the figures mean</summary>
      <dl class="legend">
        {Object.entries(MEANINGS).map(([name, meaning]) => [<dt>{name}</dt>, <dd>{meaning}</dd>])}
      </dl>
    </details>
  );
}

function Log({ state: { notices } }: ViewProps): VNode {
  return (
    <Card title="Log">
      <ul class="plain log" tabIndex={0} aria-label="Messages, newest first">
        {notices.map(({ id, level, text, unixMs }) => (
          <li key={id}>
            <time>{new Date(unixMs).toLocaleTimeString("en-GB")}</time>
            {level !== "info" && <Icon tone={level === "error" ? "bad" : "warn"} />}
            <span>{text}</span>
          </li>
        ))}
      </ul>
    </Card>
  );
}

export function DevicesView({ state }: ViewProps): VNode {
  return (
    <>
      <KitForm state={state} />
      <div class="cards">
        {state.devices.map((device) => (
          <DeviceCard key={`${device.slot} ${device.label}`} device={device} state={state} />
        ))}
      </div>
      {state.devices.length > 0 && <Legend />}
      {state.notices.length > 0 && <Log state={state} />}
    </>
  );
}
