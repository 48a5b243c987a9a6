import type { VNode } from "preact";
import { useEffect } from "preact/hooks";
import type { LevelState, TrainingState } from "../../state.js";
import { call } from "../api.js";
import { Action } from "../parts/action.js";
import { Modal } from "../parts/dialogs.js";
import { Message } from "../parts/layout.js";
import { CalmPicture } from "./calm-picture.js";

const INSTRUCTIONS = {
  attention: "Concentrate: raise the bar above the line",
  "non-attention": "Let go: lower the bar below the line",
  rest: "Rest",
};

export const SIGNAL_WARNINGS = {
  good: undefined,
  "poor contact": "Poor contact. Adjust the sensor on the forehead, and the ear clip.",
  none: "No signal from the headset. Check that it is on and in range.",
};

interface ScreenProps {
  training: TrainingState;
  level: LevelState | null;
  isConnected: boolean;
  /** Takes the screen away, and leaves the training running. */
  hide: () => void;
}

function Bar({ training, level }: Pick<ScreenProps, "training" | "level">): VNode {
  const value = level?.level ?? undefined;
  return (
    <div class="gauge">
      <div class="track" role="meter" aria-label="Attention" aria-valuenow={value ?? 0}>
        <div class={`bar ${training.colour ?? ""}`} style={{ height: `${value ?? 0}%` }} />
        <div class="threshold" style={{ bottom: `${training.settings.threshold}%` }} />
      </div>
      <span class="level">{value === undefined ? "–" : Math.round(value)}</span>
    </div>
  );
}

/** What the participant sees. The server runs the training, and this only shows it. */
export function TrainingScreen({ training, level, isConnected, hide }: ScreenProps): VNode {
  const { part, secondsLeft, settings } = training;
  const isResting = part?.kind === "rest";
  useEffect(() => () => void (document.fullscreenElement && document.exitFullscreen()), []);
  const warning = isConnected
    ? SIGNAL_WARNINGS[level?.signal ?? "none"]
    : "The dashboard is not responding.";
  return (
    <Modal
      label="Attention training"
      class={isResting ? "training resting" : "training"}
      onEscape={hide}
    >
      {isResting && <CalmPicture />}
      <h2 aria-live="assertive" tabIndex={-1} autofocus>
        {part ? INSTRUCTIONS[part.kind] : "Get ready"}
      </h2>
      <div class="warning">
        <Message tone="bad" text={warning} />
      </div>
      {part && !isResting ? <Bar training={training} level={level} /> : <div />}
      <footer>
        <span>{part && `Trial ${part.trial} of ${settings.trials} · ${secondsLeft} s`}</span>
        <button onClick={hide}>Hide</button>
        <Action run={() => call("training.stop", {})}>Stop training</Action>
      </footer>
    </Modal>
  );
}
