import { PUBLISHED_TRAINING, markersOf, scheduleOf } from "../../../analysis/attention/protocol.js";

const START_SECONDS = 5000;

/** A published run, in which each part's level crosses after `reach` seconds and stays for `stay`. */
export function plantedRun(on: number[], off: number[], stay: number) {
  const schedule = scheduleOf(PUBLISHED_TRAINING);
  const readings = schedule.flatMap(({ kind, trial, startSeconds }) =>
    Array.from({ length: 30 }, (_, second) => {
      const reach = (kind === "attention" ? on : off)[trial - 1]!;
      const isThere = kind !== "rest" && second >= reach && second < reach + stay;
      const level = isThere === (kind === "attention") ? 70 : 30;
      return { seconds: START_SECONDS + startSeconds + second, level, poorSignal: 0 };
    }),
  );
  const markers = markersOf(schedule).map(({ seconds, text }) => ({
    seconds: START_SECONDS + seconds,
    text,
  }));
  return { readings, markers };
}

export const ON = [1, 2, 3, 4, 5, 6, 7];
export const OFF = [2, 2, 2, 2, 2, 2, 2];
