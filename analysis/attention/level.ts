/** One value of the attention level. */
export interface LevelReading {
  seconds: number;
  /** From 1 to 100. The headset sends 0 when it cannot tell. */
  level: number;
  /** From 0, which is good, to 200, which is no contact. */
  poorSignal?: number;
}

/** The channels of the NeuroSky bridge's summary stream that make a reading. */
export const LEVEL_LABEL = "attention";
export const POOR_SIGNAL_LABEL = "poor_signal";

const MAX_POOR_SIGNAL = 50;

/** False on poor contact. Such a reading is no level at all, least of all a low one. */
export function isUsable({ level, poorSignal = 0 }: LevelReading): boolean {
  return level > 0 && !(poorSignal > MAX_POOR_SIGNAL);
}

/** Each is also the text of its marker. */
export type SwitchState = "on" | "off";

/** Undefined at the threshold itself, which is neither above nor below. */
export function sideOf(level: number, threshold: number): SwitchState | undefined {
  if (level === threshold) return undefined;
  return level > threshold ? "on" : "off";
}

export interface SwitchEvent {
  seconds: number;
  state: SwitchState;
}

/** Turns readings into threshold crossings. The first usable reading only sets the state. */
export class AttentionSwitch {
  private state: SwitchState | undefined;

  constructor(private readonly threshold: number) {}

  push(reading: LevelReading): SwitchEvent | undefined {
    const state = isUsable(reading) ? sideOf(reading.level, this.threshold) : undefined;
    if (!state) return undefined;
    const hasCrossed = this.state !== undefined && state !== this.state;
    this.state = state;
    return hasCrossed ? { seconds: reading.seconds, state } : undefined;
  }
}
