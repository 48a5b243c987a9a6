import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { StreamState } from "../../state.js";
import { amount, stopwatch } from "../../wording.js";
import { call } from "../api.js";
import { useForm } from "../forms.js";
import { isConnected, useWatched } from "../live.js";
import { Action } from "../parts/action.js";
import { Fields, NumberField, SelectField, TextField } from "../parts/fields.js";
import { Card, Figures, FileLink, Message } from "../parts/layout.js";
import { PortField } from "../parts/ports.js";
import { useStore } from "../store.js";
import { DeviceBadge, stopRig } from "./device-card.js";
import { Score } from "./score.js";
import { SIGNAL_WARNINGS, TrainingScreen } from "./training-screen.js";
import type { ViewProps } from "./view.js";

const FASTEST_LEVEL_HZ = 16;
const ROUTES = [
  ["bluetooth", "Bluetooth"],
  ["dongle", "RF dongle"],
  ["connector", "ThinkGear Connector"],
] as const;

type SourceProps = ViewProps & { source?: StreamState };

function Headset({ state }: ViewProps): VNode {
  const { values: form, bind } = useForm("headset");
  const isOurs = state.rigs.neurosky !== undefined;
  const device = state.devices.find((each) => each.device === "neurosky");
  return (
    <Card title="NeuroSky headset" aside={device && <DeviceBadge device={device} />}>
      <fieldset class="grid" disabled={isOurs}>
        <SelectField label="Connection" choices={ROUTES} {...bind("route")} />
        {form.route !== "connector" && (
          <PortField isEmulated={state.about.isEmulated} {...bind("port")} />
        )}
      </fieldset>
      <div class="buttons">
        <Action
          kind={device ? undefined : "primary"}
          run={() => (isOurs ? stopRig("neurosky", state) : call("headset.connect", { form }))}
        >
          {isOurs ? "Disconnect" : "Connect"}
        </Action>
        {device && <span>Contact {amount(device.bridge?.contactPercent, 0, "%")}</span>}
      </div>
    </Card>
  );
}

function Switch({ state: { level }, source }: SourceProps): VNode {
  const { threshold } = useForm("training").values;
  const run = () =>
    level ? call("switch.stop", {}) : call("switch.start", { streamId: source!.id, threshold });
  return (
    <Card title="Switch">
      <p class="quiet">
        When the attention level crosses the threshold, "on" or "off" is sent on the LSL stream
        Attention-switch. A training also starts the switch.
      </p>
      {level && (
        <Figures
          items={[
            ["Level", amount(level.level, 0)],
            ["Threshold", level.threshold],
            ["Last event", level.lastSwitch ?? "–"],
            ["Events", level.switches],
          ]}
        />
      )}
      <Message tone="warn" text={level && SIGNAL_WARNINGS[level.signal]} />
      <div class="buttons">
        <Action disabled={!level && !source} run={run}>
          {level ? "Stop the switch" : "Start the switch"}
        </Action>
      </div>
    </Card>
  );
}

/** Some browsers refuse, and then the screen fills the window. */
function goFullScreen(): Promise<void> {
  return document.documentElement.requestFullscreen().catch(() => undefined);
}

function Protocol({ state, source, show }: SourceProps & { show: () => void }): VNode {
  const { values: settings, bind } = useForm("training");
  const recording = useForm("recording");
  const isRunning = state.training !== null && state.training.phase !== "done";
  const run = async (): Promise<void> => {
    const { participant } = recording.values;
    if (!isRunning) await call("training.start", { streamId: source!.id, participant, settings });
    // The page goes first, or it would cover the screen's dialog.
    await goFullScreen();
    show();
  };
  const [seconds, level] = [
    { min: 1, max: 3600 },
    { min: 1, max: 99 },
  ];
  const totalSeconds = 2 * settings.trials * (settings.partSeconds + settings.restSeconds);
  return (
    <Card title="Training">
      <Fields>
        <fieldset class="grid" disabled={isRunning}>
          <TextField label="Participant" required {...recording.bind("participant")} />
          <NumberField label="Trials" min={1} max={100} step={1} {...bind("trials")} />
          <NumberField label="Part (s)" {...seconds} {...bind("partSeconds")} />
          <NumberField label="Rest (s)" {...seconds} {...bind("restSeconds")} />
          <NumberField label="Threshold" {...level} {...bind("threshold")} />
          <NumberField label="Green above" {...level} {...bind("greenAbove")} />
          <NumberField label="Red below" {...level} {...bind("redBelow")} />
        </fieldset>
        <p class="quiet">
          Each trial has four parts: attention, rest, non-attention and rest. This run takes{" "}
          {stopwatch(totalSeconds)}. Molina et al. (2017) used 7 trials of 30 s parts and rests, and
          the levels 50, 60 and 40.
        </p>
        <div class="buttons">
          <Action kind="primary" checksForm disabled={!isRunning && !source} run={run}>
            {isRunning ? "Show the training" : "Start training"}
          </Action>
          {isRunning && <Action run={() => call("training.stop", {})}>Stop training</Action>}
          {!source && (
            <span class="quiet">
              Training needs a stream with an attention level. Connect the headset first.
            </span>
          )}
        </div>
      </Fields>
    </Card>
  );
}

export function AttentionView({ state }: ViewProps): VNode {
  const { streams, training, level, takes } = state;
  const [chosenId, choose] = useState("");
  const [isShown, setShown] = useState(training?.phase === "running");
  const connected = useStore(isConnected);
  const slow = streams.filter(
    ({ format, nominalRateHz }) => format !== "string" && nominalRateHz <= FASTEST_LEVEL_HZ,
  );
  useWatched(slow.map(({ id }) => id));
  const sources = slow.filter(({ live }) => live?.hasAttention);
  const source = sources.find(({ id }) => id === chosenId) ?? sources[0];
  const isOn = training?.phase === "starting" || training?.phase === "running";
  const path = takes.training?.summary?.paths[0];
  return (
    <>
      <div class="columns even">
        <Headset state={state} />
        <Switch state={state} source={source} />
      </div>
      {source && sources.length > 1 && (
        <SelectField
          label="Take the level from"
          choices={sources.map(({ id, label }) => [id, label])}
          value={source.id}
          onChange={choose}
        />
      )}
      <Protocol state={state} source={source} show={() => setShown(true)} />
      {training && !isOn && (
        <Card title="Score" aside={path && <FileLink path={path} />}>
          <Message tone="wait" text={training.phase === "scoring" && "Scoring…"} />
          <Message tone="bad" text={training.failure} />
          {training.score && <Score score={training.score} />}
        </Card>
      )}
      {isOn && isShown && (
        <TrainingScreen
          {...{ training, level }}
          isConnected={connected}
          hide={() => setShown(false)}
        />
      )}
    </>
  );
}
