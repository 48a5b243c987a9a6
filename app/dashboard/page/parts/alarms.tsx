import type { VNode } from "preact";
import { useEffect } from "preact/hooks";
import type { Trouble } from "../../trouble.js";
import { call } from "../api.js";
import { tabStore, useStore } from "../store.js";
import { Action } from "./action.js";
import { Checkbox } from "./fields.js";
import { Icon } from "./layout.js";

const BEEP_EVERY_MS = 3000;
const BEEP_SECONDS = 0.25;

/** Off at first, as a participant may hear it. */
const wantsSound = tabStore("sound", false);
let audio: AudioContext | undefined;

function beep(): void {
  audio ??= new AudioContext();
  void audio.resume();
  const tone = new OscillatorNode(audio, { frequency: 880 });
  tone.connect(new GainNode(audio, { gain: 0.2 })).connect(audio.destination);
  tone.start();
  tone.stop(audio.currentTime + BEEP_SECONDS);
}

export function SoundSwitch(): VNode {
  const onChange = (isOn: boolean): void => {
    wantsSound.set(isOn);
    if (isOn) beep();
  };
  return <Checkbox label="Beep on data loss" value={useStore(wantsSound)} onChange={onChange} />;
}

/** Stays on top of every view. */
export function Alarms({ troubles }: { troubles: readonly Trouble[] }): VNode {
  const isBeeping = useStore(wantsSound) && troubles.some(({ level }) => level === "error");
  useEffect(() => {
    if (!isBeeping) return undefined;
    beep();
    const timer = setInterval(beep, BEEP_EVERY_MS);
    return () => clearInterval(timer);
  }, [isBeeping]);
  return (
    <div class="alarms" role="alert" aria-label="Problems">
      {troubles.map(({ level, subject, text, endedTake: slot }) => (
        <p class={level}>
          <Icon tone={level === "error" ? "bad" : "warn"} />
          <span>
            <strong>{subject}:</strong> {text}
          </span>
          {slot && <Action run={() => call("take.dismiss", { slot })}>Dismiss</Action>}
        </p>
      ))}
    </div>
  );
}
