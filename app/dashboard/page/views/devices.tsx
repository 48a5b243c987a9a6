import type { VNode } from "preact";
import { Card, Icon } from "../parts/layout.js";
import { DeviceCard } from "./device-card.js";
import { KitForm } from "./kit-form.js";
import type { ViewProps } from "./view.js";

const MEANINGS = {
  "Battery, Contact": "As reported by the device. A dash means that it does not report them.",
  "True rate, Drift":
    "The measured sampling rate, and its difference from the nominal rate in parts per million (ppm). driftlock compensates for the drift.",
  Uncertainty:
    "How far the time stamps may be wrong, apart from the latency. It grows when the connection is overloaded.",
  Gaps: "Times for which samples are missing. During a recording, only the gaps in the file are counted.",
  Corrections:
    "Samples that per-second compensation added (+) or removed (−) to keep the nominal rate. Each is marked in the recording.",
};

function Legend(): VNode {
  return (
    <details>
      <summary>What these numbers mean</summary>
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
