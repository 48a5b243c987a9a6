// Which streams a test compares where the user does not say, for a file and for a live kit alike.
import type { RecordedStream } from "../core/formats/recording.js";
import type { SyncSettings, SyncTest } from "./result.js";
import { selectorOf } from "../core/stream/select-stream.js";
import {
  foreheadChannels,
  holdsGaze,
  isEventStream,
  isGazeStream,
} from "../core/stream/stream-kinds.js";
import type { Selection } from "./load.js";

export type Pairs = Pick<SyncSettings, "reference" | "targets" | "marker">;

export interface Candidates {
  /** The likeliest reference first. Those that the test cannot use are left out here. */
  signals: readonly Selection[];
  /** The markers of the wave's edges, and the value that picks them. */
  markers?: { stream: RecordedStream; value?: string };
}

/** Fixations look like a wave's levels, and an eye tracker has no input for one. */
export function canShowWave(stream: RecordedStream): boolean {
  const isTracker = isGazeStream(stream.header) || holdsGaze(stream.header, []);
  return !isEventStream(stream) && !isTracker;
}

/** Completes what the user `named`. Undefined where no two streams fit the test. */
export function choosePairs(
  test: SyncTest,
  streams: readonly RecordedStream[],
  { signals, markers }: Candidates,
  named: Partial<Pairs> = {},
): Pairs | undefined {
  const nameOf = (selection: Selection) => selectorOf(streams, selection);
  const inputs = signals.filter(({ stream }) => canShowWave(stream));
  const trackers = signals.filter(
    (one) => !isEventStream(one.stream) && holdsGaze(one.stream.header, one.channels),
  );
  const edges = test === "blink" ? undefined : markers && { stream: markers.stream, channels: [] };
  const likely =
    test === "blink"
      ? inputs.find(({ stream }) => foreheadChannels(stream.header).length > 0)
      : (edges ?? inputs[0]);
  const reference = named.reference ?? (likely && nameOf(likely));
  if (reference === undefined) return undefined;
  const isReference = ({ stream }: Selection) =>
    `${reference}:`.startsWith(`${nameOf({ stream, channels: [] })}:`);
  const targets =
    named.targets ??
    (test === "blink" ? trackers : inputs).filter((one) => !isReference(one)).map(nameOf);
  const marker = named.marker ?? (edges && isReference(edges) ? markers?.value : undefined);
  return targets.length > 0 ? { reference, targets, marker } : undefined;
}
