// Turns what was loaded of a stream into the events of one side of a pair.
import { UserError } from "../core/errors.js";
import type { RecordedStream } from "../core/formats/recording.js";
import { findBlinkPeaks, findLostGaze } from "./events/blinks.js";
import { findEdges, type EdgeDirection } from "./events/edges.js";
import { firstAtOrAbove, measureSampling, type Trace } from "./events/trace.js";
import { channelsOf, holdsPulses } from "../core/stream/channels.js";
import { provenanceOf } from "../core/stream/provenance.js";
import type { Loaded, Selection } from "./load.js";
import {
  describeKinds,
  isButtonPress,
  markerKinds,
  markersOf,
  pickMarkers,
  pulsesOf,
  type Marker,
} from "./markers.js";
import { setting } from "../core/setting-names.js";
import { isEventStream } from "../core/stream/stream-kinds.js";
import { channelRoles } from "../core/stream/channel-kinds.js";
import { exactEvents, type TimedEvents } from "./events/timed-events.js";

export interface Source extends Selection {
  label: string;
  loaded: Loaded;
}

export interface Side {
  label: string;
  stream: RecordedStream;
  /** The labels of the channels that were read. */
  channels: string[];
  kind: "markers" | "edges" | "blink peaks" | "gaze dropouts" | "multiples of the period";
  /** Only edges differ by direction. */
  events: Record<EdgeDirection, TimedEvents>;
  /** From its first sample to its last. */
  spanSeconds: readonly [number, number];
  /** Its share of the default tolerance. */
  resolutionSeconds: number;
  trace?: Trace;
  stampErrorsSeconds?: ReadonlyMap<number, number>;
  /** The share of the stream's markers that were picked by value. */
  pickedShare?: number;
  /** The values of its markers, where there are several. */
  mixedMarkers?: string;
}

function sideOf(source: Source, kind: Side["kind"], events: TimedEvents | Side["events"]): Side {
  const { label, stream, loaded } = source;
  const { compensation, resolutionMs = 0 } = provenanceOf(stream.header);
  const spanSeconds: [number, number] = [Infinity, -Infinity];
  for (let at = 0; at < loaded.stampsSeconds.length; at++) {
    const seconds = loaded.stampsSeconds[at]!;
    if (seconds < spanSeconds[0]) spanSeconds[0] = seconds;
    if (seconds > spanSeconds[1]) spanSeconds[1] = seconds;
  }
  const periodSeconds = (): number =>
    stream.header.nominalRateHz > 0
      ? 1 / stream.header.nominalRateHz
      : measureSampling(loaded.stampsSeconds).periodSeconds || 0;
  const resolutionSeconds = isEventStream(stream)
    ? resolutionMs / 1000
    : periodSeconds() * (compensation === "per-second" ? 2 : 1);
  const both = "seconds" in events ? { rising: events, falling: events } : events;
  const described = channelsOf(stream.header);
  const channels = source.channels.map((channel) => described[channel]!.label);
  return { label, stream, channels, kind, events: both, spanSeconds, resolutionSeconds };
}

/** The mean of the source's channels. */
function traceOf({ loaded, channels }: Source, sign = 1): Trace {
  const { stampsSeconds, columns } = loaded;
  if (channels.length === 1 && sign === 1)
    return { stampsSeconds, values: columns.get(channels[0]!)! };
  const values = new Float64Array(stampsSeconds.length);
  for (const channel of channels) {
    const column = columns.get(channel)!;
    for (let at = 0; at < values.length; at++)
      values[at]! += (sign * column[at]!) / channels.length;
  }
  return { stampsSeconds, values };
}

export interface MarkerChoice {
  value?: string;
  /** Where no marker has the value, take them all. */
  isOptional?: boolean;
}

function choose(label: string, all: Marker[], choice: MarkerChoice, usual: Marker[]): Marker[] {
  const picked = choice.value === undefined ? [] : pickMarkers(all, choice.value);
  if (picked.length > 0) return picked;
  if (choice.value === undefined || choice.isOptional) return usual.length > 0 ? usual : all;
  throw new UserError(
    `"${label}" has no marker "${choice.value}". Its values are: ${describeKinds(all)}.`,
  );
}

function markerSide(source: Source, all: Marker[], choice: MarkerChoice): Side {
  const flags = all.filter((marker) => !isButtonPress(marker));
  const markers = choose(source.label, all, choice, flags);
  const secondsOf = (some: Marker[]) => exactEvents(some.map(({ seconds }) => seconds));
  const named = (edge: EdgeDirection) => markers.filter(({ values }) => values[0] === edge);
  const [rising, falling] = [named("rising"), named("falling")];
  // A generator that names its edges, as the Arduino's does, needs no --marker.
  if (rising.length > 0 && falling.length > 0) {
    return sideOf(source, "markers", { rising: secondsOf(rising), falling: secondsOf(falling) });
  }
  const mixedMarkers = markerKinds(markers).length > 1 ? describeKinds(markers) : undefined;
  return {
    ...sideOf(source, "markers", secondsOf(markers)),
    mixedMarkers,
    pickedShare: markers.length / flags.length,
  };
}

/** A channel holds markers if its pulses are a sample or two long, or short codes and named so. */
function triggerMarkers(source: Source, trace: Trace, choice: MarkerChoice): Marker[] | undefined {
  const pulses = pulsesOf(trace);
  if (!pulses || pulses.duty > 0.5) return undefined;
  const isNamedSo = holdsPulses(channelRoles(source.stream.header)[source.channels[0]!]!);
  const isAsked = choice.value !== undefined && !choice.isOptional;
  // Noise of one count on a quiet channel makes short pulses too, but far more of them.
  const isFlags = pulses.samples <= 2 && pulses.duty < 0.03;
  // Longer pulses of one height are a wave like any other, whose two edges differ.
  const isCodes = isNamedSo && pulses.duty < 0.2 && markerKinds(pulses.markers).length > 1;
  return isAsked || (pulses.startFromRest && (isFlags || isCodes)) ? pulses.markers : undefined;
}

/** A side of the square-wave and overlay tests. */
export function waveSide(source: Source, choice: MarkerChoice, invert = false): Side {
  if (isEventStream(source.stream)) {
    return markerSide(source, markersOf(source.loaded, source.channels), choice);
  }
  const trace = traceOf(source);
  const markers = triggerMarkers(source, trace, choice);
  if (markers) return markerSide(source, markers, choice);
  if (choice.value !== undefined && !choice.isOptional) {
    throw new UserError(
      `${setting("marker")} selects markers, but "${source.label}" is a signal. Leave it out, or name a marker stream.`,
    );
  }
  const shown = invert ? traceOf(source, -1) : trace;
  const { rising, falling, stampErrorsSeconds } = findEdges(shown);
  return { ...sideOf(source, "edges", { rising, falling }), trace: shown, stampErrorsSeconds };
}

/** A perfect generator, for windows at exact multiples of the period. It starts with the side's run. */
export function gridSide(side: Side, periodSeconds: number): Side {
  const gridOver = ({ seconds: events }: TimedEvents): TimedEvents => {
    const length = Math.round((events.at(-1)! - events[0]!) / periodSeconds) + 1;
    return exactEvents(Array.from({ length }, (_, turn) => events[0]! + turn * periodSeconds));
  };
  const events = { rising: gridOver(side.events.rising), falling: gridOver(side.events.falling) };
  const { label, stream, spanSeconds } = side;
  return {
    label,
    stream,
    spanSeconds,
    channels: [],
    kind: "multiples of the period",
    events,
    resolutionSeconds: side.resolutionSeconds,
  };
}

export function blinkSide(source: Source, asGaze: boolean): Side {
  if (!asGaze) {
    const trace = traceOf(source);
    return { ...sideOf(source, "blink peaks", findBlinkPeaks(trace)), trace };
  }
  const { stampsSeconds, columns } = source.loaded;
  const gaze = source.channels.map((channel) => columns.get(channel)!);
  const { trace, dropouts } = findLostGaze(stampsSeconds, gaze);
  return { ...sideOf(source, "gaze dropouts", dropouts), trace };
}

/** A voluntary blink comes within this time of the press, which may also coincide with it. */
const BLINK_AFTER_PRESS_SECONDS = [-0.2, 2] as const;

/** Keeps only the first blink after each button press. */
export function afterPresses(side: Side, buttons: Source, value?: string): Side {
  const all = isEventStream(buttons.stream)
    ? markersOf(buttons.loaded, buttons.channels)
    : (pulsesOf(traceOf(buttons))?.markers ?? []);
  const blinks = side.events.rising.seconds;
  const [early, late] = BLINK_AFTER_PRESS_SECONDS;
  const kept = choose(buttons.label, all, { value }, all.filter(isButtonPress)).flatMap((press) => {
    const blink = blinks[firstAtOrAbove(blinks, press.seconds + early)] ?? Infinity;
    return blink <= press.seconds + late ? [blink] : [];
  });
  const events = { ...side.events.rising, seconds: [...new Set(kept)] };
  return { ...side, events: { rising: events, falling: events } };
}
