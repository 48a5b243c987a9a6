import type { ComponentChildren, VNode } from "preact";
import type { DashboardState, DeviceState, RigSlot } from "../../state.js";
import { streamFigures, streamOfDevice } from "../../stream-figures.js";
import { LOW_BATTERY_PERCENT, POOR_CONTACT_PERCENT, deviceTroubles } from "../../trouble.js";
import { amount, trueRate } from "../../wording.js";
import { call } from "../api.js";
import { Action } from "../parts/action.js";
import { confirmed } from "../parts/dialogs.js";
import { Badge, Card, Figures, Message, type Tone } from "../parts/layout.js";

/** Asks first if that would leave a hole in a recording. */
export async function stopRig(slot: RigSlot, { takes }: DashboardState): Promise<void> {
  const isRecording = Object.values(takes).some(({ isActive }) => isActive);
  const question = {
    title: "Stop while a recording is running?",
    details: ["The recording will continue, but the streams of these devices will have a gap."],
    yes: "Stop anyway",
  };
  if (!isRecording || (await confirmed(question))) await call("rig.stop", { slot });
}

function percent(value: number | undefined, least: number): ComponentChildren {
  const text = amount(value, 0, "%");
  return value !== undefined && value < least ? <Badge tone="warn">{text}</Badge> : text;
}

export function DeviceBadge({ device }: { device: DeviceState }): VNode {
  const isFailing = deviceTroubles(device).some(({ level }) => level === "error");
  const tone = isFailing ? "bad" : device.state === "streaming" ? "good" : "wait";
  return <Badge tone={tone}>{device.isStalled ? "not responding" : device.state}</Badge>;
}

export function DeviceCard(props: { device: DeviceState; state: DashboardState }): VNode {
  const { device, state } = props;
  const { isEmulated } = state.about;
  const { label, slot, bridge, isPulled, restarts } = device;
  const timing = bridge?.timing;
  const stream = streamOfDevice(device, state);
  const { rate, loss } = stream
    ? streamFigures(state, stream)
    : { rate: trueRate(timing?.trueRateHz), loss: "–" };
  const troubles = deviceTroubles(device);
  const toneOf = (level: string): Tone => (level === "error" ? "bad" : "warn");
  const plugText = isPulled ? "Plug in" : "Pull the plug";
  return (
    <Card
      title={label}
      aside={<DeviceBadge device={device} />}
      tone={troubles[0] && toneOf(troubles[0].level)}
    >
      <p class="quiet">
        {[
          device.summary,
          timing && `${timing.compensation} compensation`,
          device.emulatorPid && "emulated",
        ]
          .filter(Boolean)
          .join(" · ")}
      </p>
      {troubles.map(({ level, text }) => (
        <Message tone={toneOf(level)} text={text} />
      ))}
      <Figures
        items={[
          ["Battery", percent(bridge?.batteryPercent, LOW_BATTERY_PERCENT)],
          ["Contact", percent(bridge?.contactPercent, POOR_CONTACT_PERCENT)],
          ["Samples", amount(bridge?.streams[0]?.sampleCount, 0)],
          ["True rate", rate],
          ["Drift", amount(timing?.driftPpm, 0, "ppm")],
          ["Uncertainty", amount(timing && timing.uncertaintySeconds * 1000, 1, "ms")],
          ["Gaps", loss],
          ["Corrections", timing ? `+${timing.addedSamples} / −${timing.removedSamples}` : "–"],
          ["Reconnections", (bridge?.reconnections ?? 0) + restarts],
        ]}
      />
      {isEmulated && slot && device.emulatorPid !== undefined && (
        <div class="buttons">
          <Action run={() => call("device.pull", { slot, label, isPulled: !isPulled })}>
            {plugText}
          </Action>
        </div>
      )}
    </Card>
  );
}
