export interface Blink {
  /** Its peak in the EEG, or the middle of its dropout in gaze. */
  seconds: number;
  /** In the EEG, these are at half the height. */
  startSeconds: number;
  endSeconds: number;
  /** In the EEG. */
  height?: number;
}

/** The events in one stream, and how well its signal lets them be timed. */
export interface TimedEvents {
  /** Sorted. */
  seconds: number[];
  /** At most this standard deviation of the times comes from the measurement, not from the stamps. */
  scatterSeconds: number;
  /** Nearer than this to an end of the stream, an event is not found. */
  blindSeconds: number;
  /** For edges: how long they take, and how much of the stream's resolution interpolating along them wins back. */
  riseSeconds?: number;
  interpolatedSeconds?: number;
  /** By their times. */
  blinks?: ReadonlyMap<number, Blink>;
  /** Dropouts too brief to be told from a tracking loss. */
  briefSeconds?: number[];
}

export function exactEvents(seconds: number[]): TimedEvents {
  return { seconds, scatterSeconds: 0, blindSeconds: 0 };
}
