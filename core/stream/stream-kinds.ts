// What a stream holds, as far as its header and its measured rate tell.
import { SLOWEST_SIGNAL_HZ } from "../sampling/limits.js";
import { channelRoles, namesSignal } from "./channel-kinds.js";
import { channelsOf, namedRole, wordsOf } from "./channels.js";
import type { StreamSpec } from "./header.js";

/** The type of the streams in which a bridge reports on its clock fit and its arrivals. */
export const TIMING_TYPE = "Timing";
/** A line for each bit of a code. The labels of wider streams, such as video, are not searched. */
const MOST_CODE_CHANNELS = 64;

/** A recorded stream is one. Leave the rate out to ask what the header alone says. */
interface MeasuredStream {
  header: StreamSpec;
  effectiveRateHz?: number | null;
}

/** Other programs may use the type too, so the name must fit as well. */
export function isTimingStream({ name, type }: Pick<StreamSpec, "name" | "type">): boolean {
  return type === TIMING_TYPE && /(timing|arrivals)$/.test(name);
}

export function isGazeStream(spec: Pick<StreamSpec, "type">): boolean {
  return /gaze|eye/i.test(spec.type) && namedRole(spec.type) !== "code";
}

export function isEegStream(spec: Pick<StreamSpec, "type">): boolean {
  return /\beeg\b(?! metrics)/.test(wordsOf(spec.type));
}

function declaresMarkers(spec: StreamSpec): boolean {
  const isSignalType = namesSignal(spec.type) || isGazeStream(spec);
  const isIrregular = spec.nominalRateHz === 0;
  if (namedRole(spec.type) === "code") return isIrregular || !isSignalType;
  const name = wordsOf(spec.name).replace(/( (stream|outlet|\d+))+$/, "");
  // `EEG-Markers` is named for markers, and `StimulusPC-EEG` is not.
  const isNamedSo = namedRole(name.split(" ").at(-1)) === "code";
  if (isSignalType) return isIrregular && isNamedSo;
  if (isNamedSo || (isIrregular && namedRole(name) === "code")) return true;
  const roles = spec.channelCount <= MOST_CODE_CHANNELS ? channelRoles(spec) : [];
  return roles.includes("code") && !roles.includes("signal");
}

/** Whether its samples are markers, and not a signal. Codes that come at a steady rate are a signal. */
export function isMarkerStream({ header, effectiveRateHz }: MeasuredStream): boolean {
  if (header.format === "string") return true;
  // Many senders of markers declare a rate that they never keep.
  const keepsRate = header.nominalRateHz > 0 && (effectiveRateHz ?? 0) >= header.nominalRateHz / 2;
  return !keepsRate && declaresMarkers(header);
}

/** Whether each sample's time is that of an event: a marker, or a sparse value such as a heartbeat's. */
export function isEventStream(stream: MeasuredStream): boolean {
  const { header, effectiveRateHz } = stream;
  const isSparse = header.nominalRateHz === 0 && (effectiveRateHz ?? 0) < SLOWEST_SIGNAL_HZ;
  return isMarkerStream(stream) || (isSparse && !isTimingStream(header) && !isGazeStream(header));
}

const FOREHEAD_SITES = [["fp1", "fp2"], ["af3", "af4"], ["af7", "af8"], ["fpz"], ["veog"]];

/** The channels that a blink shows best on. */
export function foreheadChannels(header: StreamSpec): number[] {
  const words = channelsOf(header).map(({ label }) => label.toLowerCase().split(/[^a-z0-9]+/));
  const channelsAt = (sites: string[]) =>
    sites.map((site) => words.findIndex((parts) => parts.includes(site))).filter((at) => at >= 0);
  return FOREHEAD_SITES.map(channelsAt).find((found) => found.length > 0) ?? [];
}

/** The channels that hold where the eyes look. */
export function gazeChannels(header: StreamSpec): number[] {
  const channels = channelsOf(header);
  const where = (isWanted: (label: string, type: string) => boolean) =>
    channels.flatMap(({ label, type = "" }, at) => (isWanted(wordsOf(label), type) ? [at] : []));
  const isAxis = (label: string) =>
    /(\b[lr]?[xy]\b|gaze[xy])/.test(label) && !/pupil|origin|head|diam|3d|acc|gyr/.test(label);
  const isGaze = isGazeStream(header);
  const ways = [
    where((_, type) => /^(screen|gaze) ?[xy]$/i.test(type)),
    where((label) => isAxis(label) && /gaze|\bpor\b|screen/.test(label)),
    isGaze ? where(isAxis) : [],
    isGaze && channels.length >= 2 ? [0, 1] : [],
  ];
  return ways.find((found) => found.length >= 2) ?? [];
}

/** Whether these channels hold gaze. With none given, whether the stream has any that do. */
export function holdsGaze(header: StreamSpec, channels: readonly number[]): boolean {
  const gaze = gazeChannels(header);
  if (channels.length === 0) return gaze.length > 0;
  return isGazeStream(header) || channels.some((channel) => gaze.includes(channel));
}
