import { UserError } from "../core/errors.js";
import type { Recording } from "../core/formats/recording.js";
import { provenanceOf } from "../core/stream/provenance.js";
import { EDIT_ADDED } from "../core/timing/edits.js";
import { VERSION } from "../core/version.js";
import { judgePair } from "./verdict/judge.js";
import { editChannelOf, findWaveChannels, load, type Selection } from "./load.js";
import { markersOf, pickMarkers } from "./markers.js";
import type { StreamFacts, SyncResult, SyncSettings } from "./result.js";
import { samplingOf } from "../core/sampling/survey.js";
import { setting } from "../core/setting-names.js";
import { select, selectorOf } from "../core/stream/select-stream.js";
import {
  foreheadChannels,
  gazeChannels,
  holdsGaze,
  isEventStream,
} from "../core/stream/stream-kinds.js";
import { afterPresses, blinkSide, gridSide, waveSide, type Side, type Source } from "./sides.js";

export type { PairResult, SyncResult, SyncSettings } from "./result.js";

function withBlinkChannels(selection: Selection): Selection {
  const { stream } = selection;
  const { name, channelCount } = stream.header;
  if (isEventStream(stream) && stream.sampleCount > 0) {
    throw new UserError(
      `"${name}" contains markers, but the blink test compares EEG with gaze. ` +
        `Name it with ${setting("after")} to test only the blinks that follow its markers.`,
    );
  }
  if (selection.channels.length > 0) return selection;
  const channels = [
    gazeChannels(stream.header),
    foreheadChannels(stream.header),
    channelCount === 1 ? [0] : [],
  ].find((found) => found.length > 0);
  if (channels) return { stream, channels };
  throw new UserError(
    `The header of "${name}" names neither gaze channels nor Fp1, Fp2, AF3 or AF4. ` +
      `Name the channels, as in "${name}:0,1".`,
  );
}

async function withWaveChannels(recording: Recording, all: Selection[]): Promise<Selection[]> {
  const isOpen = ({ stream, channels }: Selection) =>
    channels.length === 0 && !isEventStream(stream);
  const wide = all.filter((one) => isOpen(one) && one.stream.header.channelCount !== 1);
  const found = await findWaveChannels(
    recording,
    wide.map(({ stream }) => stream),
  );
  return all.map((one) =>
    isOpen(one) ? (found[wide.indexOf(one)] ?? { ...one, channels: [0] }) : one,
  );
}

async function selectButtons(recording: Recording, settings: SyncSettings): Promise<Selection[]> {
  const { streams } = recording;
  if (settings.after !== undefined) {
    const { stream, channels } = select(streams, settings.after);
    return [{ stream, channels: channels.length > 0 || isEventStream(stream) ? channels : [0] }];
  }
  const { marker } = settings;
  if (settings.test !== "blink" || marker === undefined) return [];
  const all = streams.filter(isEventStream).map((stream) => ({ stream, channels: [] }));
  if (all.length === 1) return all;
  const loaded = await load(recording, all, {});
  const holders = all.filter(
    ({ stream }) => pickMarkers(markersOf(loaded.get(stream.id)!, []), marker).length > 0,
  );
  if (holders.length === 1) return holders;
  throw new UserError(
    `${holders.length} streams have the marker "${marker}". Choose the button's stream with ${setting("after")}.`,
  );
}

function blinkSides(sources: Source[], settings: SyncSettings, buttons?: Source): Side[] {
  const isGaze = ({ stream, channels }: Source) => holdsGaze(stream.header, channels);
  // Where no header says which side is the tracker, it is the target, as in the published test.
  const isUnlabelled = (one: Source) =>
    !sources.some(isGaze) && foreheadChannels(one.stream.header).length === 0;
  const [reference, ...targets] = sources.map((source, at) =>
    blinkSide(
      source,
      isGaze(source) || (at > 0 && isUnlabelled(source) && source.channels.length > 1),
    ),
  );
  return [buttons ? afterPresses(reference!, buttons, settings.marker) : reference!, ...targets];
}

function waveSides([reference, ...targets]: Source[], settings: SyncSettings): Side[] {
  const { marker, targetMarker, invert, periodSeconds } = settings;
  const isForTargets =
    [reference!, ...targets].findIndex(({ stream }) => isEventStream(stream)) > 0;
  const choiceFor = ({ stream }: Source) =>
    targetMarker === undefined
      ? { value: marker, isOptional: !(isForTargets && isEventStream(stream)) }
      : { value: targetMarker, isOptional: !isEventStream(stream) };
  const side = waveSide(reference!, { value: marker, isOptional: isForTargets });
  return [
    periodSeconds === undefined ? side : gridSide(side, periodSeconds),
    ...targets.map((target) => waveSide(target, choiceFor(target), invert)),
  ];
}

function factsOf({ stream, loaded }: Source): StreamFacts {
  const { id, header, sampleCount, effectiveRateHz } = stream;
  const { gapCount = 0, gapSeconds = 0 } = isEventStream(stream)
    ? {}
    : (stream.sampling ?? samplingOf(loaded.stampsSeconds));
  const edits = loaded.columns.get(editChannelOf(stream));
  return {
    id,
    name: header.name,
    ...provenanceOf(header),
    samples: sampleCount,
    nominalRateHz: header.nominalRateHz,
    effectiveRateHz,
    gaps: gapCount,
    gapSeconds,
    addedSamples: edits?.reduce((sum, code) => sum + (code === EDIT_ADDED ? 1 : 0), 0),
    removedSamples: edits?.reduce((sum, code) => sum + (code < 0 ? -code : 0), 0),
  };
}

const SHORTEST_PERIOD_SECONDS = 0.025;

/** Refuses settings that fit no recording, which a live test must know before it records. */
export function checkSettings({ test, after, periodSeconds }: Partial<SyncSettings>): void {
  if (after !== undefined && test !== "blink")
    throw new UserError(`${setting("after")} works only with ${setting("test", "blink")}.`);
  if (periodSeconds === undefined) return;
  if (test !== "overlay")
    throw new UserError(
      `${setting("periodSeconds")} works only with ${setting("test", "overlay")}.`,
    );
  if (periodSeconds >= SHORTEST_PERIOD_SECONDS) return;
  throw new UserError(`Give a ${setting("periodSeconds")} of ${SHORTEST_PERIOD_SECONDS} or more.`);
}

/**
 * Measures how well each target is aligned with the reference. Throws if the data allows no
 * verdict.
 */
export async function checkSync(recording: Recording, settings: SyncSettings): Promise<SyncResult> {
  const { onProgress, ...stated } = settings;
  const { streams } = recording;
  if (settings.targets.length === 0) throw new UserError("Name at least one target.");
  checkSettings(settings);
  const selectors = [settings.reference, ...settings.targets];
  const named = selectors.map((text) => select(streams, text));
  const buttons = await selectButtons(recording, settings);
  const selections =
    settings.test === "blink"
      ? named.map(withBlinkChannels)
      : await withWaveChannels(recording, named);
  const all = [...selections, ...buttons];
  const loaded = await load(recording, all, { stamps: settings.stamps, onProgress });
  const sourceOf = (one: Selection, label = selectorOf(streams, one)): Source => ({
    ...one,
    label,
    loaded: loaded.get(one.stream.id)!,
  });
  const sources = selections.map((one, at) => sourceOf(one, selectors[at]));
  const [reference, ...targets] =
    settings.test === "blink"
      ? blinkSides(sources, settings, buttons[0] && sourceOf(buttons[0]))
      : waveSides(sources, settings);
  const isItself = (one: Selection) =>
    selectorOf(streams, one) === selectorOf(streams, selections[0]!);
  if (
    selections.slice(1).some(isItself) &&
    (settings.targetMarker ?? settings.periodSeconds) === undefined
  ) {
    throw new UserError(
      `"${reference!.label}" is both reference and target, which proves nothing. Name another target.`,
    );
  }
  const pairs = targets.map((target) => judgePair(reference!, target, settings));
  return {
    verdict: pairs.every(({ verdict }) => verdict === "pass") ? "pass" : "fail",
    pairs,
    streams: [...new Map(sources.map((one) => [one.stream, one])).values()].map(factsOf),
    settings: stated,
    warnings: [...recording.warnings],
    version: VERSION,
  };
}
