// iView X's remote commands: ASCII, one to a datagram.
import { UNSEEN_EYE, type Eye, type GazeSample } from "./gaze.js";

export const USUAL_FORMAT = "%TU %ET %SX %SY %DX %DY %EX %EY %EZ";
export const PUPIL_SCALES = ["auto", "times-32", "plain"] as const;
export type PupilScale = (typeof PUPIL_SCALES)[number];
export const PUPIL_FACTOR = 32;

/** Tokens that give a field for each tracked eye, left first. Null is read but not published. */
const EYE_TOKENS = new Map<string, keyof Eye | null>([
  ["%SX", "gazeX"],
  ["%SY", "gazeY"],
  ["%DX", "diameter"],
  ["%EX", "positionX"],
  ["%EY", "positionY"],
  ["%EZ", "positionZ"],
  ...["%DY", "%PX", "%PY", "%CX", "%CY"].map((token) => [token, null] as const),
]);
const SINGLE_TOKENS = ["%TU", "%TS", "%ET", "%SC"];
const TRACKED_EYES = new Map<string, ("left" | "right")[]>([
  ["l", ["left"]],
  ["r", ["right"]],
  ["b", ["left", "right"]],
]);
const NO_SIDE = [undefined];
const DECIMAL = /^[+-]?\d{1,16}(\.\d+)?$/;

/** The server's spacing and line endings vary. */
export function wordsOf(line: string): string[] {
  return line.match(/[^\s\0]+/g) ?? [];
}

export function isUsableFormat(format: string): boolean {
  const tokens = wordsOf(format);
  return (
    tokens.every((token) => EYE_TOKENS.has(token) || SINGLE_TOKENS.includes(token)) &&
    ["%ET", "%SX", "%SY"].every((token) => tokens.includes(token)) &&
    ["%TU", "%TS"].some((token) => tokens.includes(token))
  );
}

/** The fields after `ET_SPL`. Undefined unless they fit the tokens, as older layouts still arrive. */
export function parseSample(
  fields: readonly string[],
  tokens: readonly string[],
  pupilScale: PupilScale,
): GazeSample | undefined {
  const sides = TRACKED_EYES.get(fields.find((field) => TRACKED_EYES.has(field)) ?? "") ?? [];
  const [left, right] = [{ ...UNSEEN_EYE }, { ...UNSEEN_EYE }];
  const sample = { trackerMicroseconds: NaN, left, right, planeNumber: 0 };
  let next = 0;
  for (const token of tokens) {
    const key = EYE_TOKENS.get(token);
    for (const side of key === undefined ? NO_SIDE : sides) {
      const text = fields[next++] ?? "";
      if (token === "%ET" ? !TRACKED_EYES.has(text) : !DECIMAL.test(text)) return undefined;
      const value = Number(text);
      if (key && side)
        sample[side][key] = key === "diameter" ? value / pupilDivisor(text, pupilScale) : value;
      else if (token === "%TU") sample.trackerMicroseconds = value;
      else if (token === "%TS" && !tokens.includes("%TU"))
        sample.trackerMicroseconds = value * 1000;
    }
  }
  return next === fields.length ? sample : undefined;
}

/** One server sends whole 32nds of a camera pixel, another sends pixels with decimals. */
function pupilDivisor(text: string, scale: PupilScale): number {
  return scale === "times-32" || (scale === "auto" && !text.includes(".")) ? PUPIL_FACTOR : 1;
}
