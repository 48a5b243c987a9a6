// BIDS wants a file for each eye, and the screen's geometry beside gaze on a screen.
import { channelsOf, wordsOf, type Channel } from "../stream/channels.js";
import type { StreamSpec } from "../stream/header.js";
import { gazeChannels } from "../stream/stream-kinds.js";
import type { StudySettings } from "./options.js";

type Side = "left" | "right" | "cyclopean";

/** Channels by index. */
export interface Eye {
  side: Side;
  x: number;
  y: number;
  pupil: number | undefined;
  /** The rest of this eye's channels, and those of neither eye. */
  others: number[];
}

function sideOf({ label, eye }: Channel): Side {
  const words = eye?.toLowerCase() ?? wordsOf(label);
  if (/\b(left|l[xy]?)\b/.test(words)) return "left";
  return /\b(right|r[xy]?)\b/.test(words) ? "right" : "cyclopean";
}

const wordsFor = ({ label, type }: Channel) => `${wordsOf(label)} ${wordsOf(type)}`;

function isPupilSize(channel: Channel): boolean {
  const words = wordsFor(channel);
  return /diam|\bdia\b|\barea\b|pupil/.test(words) && !/pos|valid|conf|\b[xyz]\b/.test(words);
}

export function pupilMeasure(channel: Channel): string {
  const measure = /dia/.test(wordsFor(channel)) ? "diameter" : /area/.exec(wordsFor(channel))?.[0];
  return measure
    ? `Pupil ${measure}`
    : "Pupil size (the tracker does not say whether diameter or area)";
}

/** Empty unless the stream holds gaze. */
export function eyesOf(header: StreamSpec): Eye[] {
  const channels = channelsOf(header);
  const [gaze, sides] = [gazeChannels(header), channels.map(sideOf)];
  const eyes = (["left", "right", "cyclopean"] as const).flatMap((side) => {
    const own = gaze.filter((at) => sides[at] === side);
    const on = (axis: string) =>
      own.find((at) =>
        new RegExp(`(\\b[lr]?|gaze|screen)${axis}\\b`).test(wordsFor(channels[at]!)),
      );
    const [x, y] = [on("x") ?? own[0], on("y") ?? own[1]];
    if (x === undefined || y === undefined || x === y) return [];
    const pupil = channels.findIndex((channel, at) => sides[at] === side && isPupilSize(channel));
    return [{ side, x, y, pupil: pupil < 0 || pupil === x || pupil === y ? undefined : pupil }];
  });
  const isShared = (at: number) => !eyes.some(({ side }) => side === sides[at]);
  return eyes.map((eye) => ({
    ...eye,
    others: [...channels.keys()].filter(
      (at) => ![eye.x, eye.y, eye.pupil].includes(at) && (sides[at] === eye.side || isShared(at)),
    ),
  }));
}

/** The entry `StimulusPresentation`. Undefined unless the user gave all of it. */
export function screenOf(settings: StudySettings): object | undefined {
  const { screenDistanceCm, screenSizeCm, screenPixels } = settings;
  if (!screenDistanceCm || !screenSizeCm || !screenPixels) return undefined;
  const metres = (cm: number) => Number((cm / 100).toFixed(6));
  return {
    ScreenDistance: metres(screenDistanceCm),
    ScreenSize: screenSizeCm.map(metres),
    ScreenResolution: screenPixels,
    ScreenOrigin: ["top", "left"],
  };
}
