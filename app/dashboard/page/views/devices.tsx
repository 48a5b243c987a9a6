import type { VNode } from "preact";
import { Card, Icon } from "../parts/layout.js";
import { DeviceCard } from "./device-card.js";
import { KitForm } from "./kit-form.js";
import type { ViewProps } from "./view.js";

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
          <DeviceCard
            key={`${device.slot} ${device.label}`}
            device={device}
            isEmulated={state.about.isEmulated}
          />
        ))}
      </div>
      {state.notices.length > 0 && <Log state={state} />}
    </>
  );
}
