import { UserError } from "../../core/errors.js";
import { setting } from "../../core/setting-names.js";
import { isMarkerStream } from "../../core/stream/stream-kinds.js";
import type { RecordedStream } from "../../core/formats/recording.js";
import { selectStream } from "../../core/stream/select-stream.js";
import { channelKinds } from "../../core/stream/channel-kinds.js";
import type { Source } from "../processing/derivation.js";
import { isDerived } from "../processing/derived-header.js";
import { isSignal, noChannelError, planProcessing, type Plan } from "../processing/plan.js";
import { requestedAnalyses, type ProcessingSettings } from "../processing/settings.js";

export interface StreamChoice {
  /** By name or `#id`. Default: all that suit the settings. */
  streams?: readonly string[];
  /** Counts instead of the rate that the streams declare. */
  rateHz?: number;
}

export interface Job {
  stream: RecordedStream;
  source: Source;
  plan: Plan;
}

function sourceOf({ header, effectiveRateHz }: RecordedStream, givenRateHz?: number): Source {
  const rateHz = givenRateHz ?? (header.nominalRateHz || (effectiveRateHz ?? 0));
  return { spec: header, rateHz, name: header.name };
}

/** Narrows down to what passes a test, unless nothing does. */
function preferring<Item>(items: Item[], test: (item: Item) => boolean): Item[] {
  return items.some(test) ? items.filter(test) : items;
}

function namesLabels({ channel = [] }: ProcessingSettings): boolean {
  return channel.some((selector) => !/^\d+$/.test(selector));
}

const holdsEeg = ({ header }: RecordedStream) => channelKinds(header).kinds.includes("eeg");

/** What is left for a stream beside the EEG, if anything: the filters are meant for the EEG. */
function withoutEegSteps(settings: ProcessingSettings): ProcessingSettings | undefined {
  if (requestedAnalyses(settings).isAutomatic) return settings;
  const { gsr, heart } = requestedAnalyses(settings);
  const { decimate, tonicSeconds, heartFrom, hrvSeconds, channel, exclude } = settings;
  const rest = { decimate, gsr, tonicSeconds, heart, heartFrom, hrvSeconds, channel, exclude };
  return requestedAnalyses(rest).isAutomatic ? undefined : rest;
}

function likelyStreams(
  all: readonly RecordedStream[],
  settings: ProcessingSettings,
): RecordedStream[] {
  const signals = all.filter(
    (stream) => stream.sampleCount > 0 && !isMarkerStream(stream) && isSignal(sourceOf(stream)),
  );
  if (signals.length === 0) {
    throw new UserError("The recording contains no signal samples, so there is nothing to clean.");
  }
  const raw = preferring(signals, ({ header }) => !isDerived(header));
  if (namesLabels(settings)) return raw;
  return preferring(raw, ({ header }) =>
    channelKinds(header).kinds.some((kind) => kind !== "other" && kind !== "discrete"),
  );
}

/** Plans again under a numbered name for as long as a derived stream's name is taken. */
function planUnique(
  source: Source,
  settings: ProcessingSettings,
  taken: Set<string>,
): Omit<Job, "stream"> {
  for (let attempt = 1; ; attempt++) {
    const named = attempt === 1 ? source : { ...source, name: `${source.name}-${attempt}` };
    const plan = planProcessing(named, settings);
    const names = plan.derivations.flatMap(({ outputs }) => outputs.map(({ name }) => name));
    if (names.some((name) => taken.has(name))) continue;
    for (const name of names) taken.add(name);
    return { source: named, plan };
  }
}

/**
 * What to do with each stream. One that the user named must suit the settings. Of the others, one that
 * does not is passed over with a warning, provided that all that was asked for is done to some stream.
 */
export function chooseJobs(
  all: readonly RecordedStream[],
  settings: ProcessingSettings,
  { streams: selectors = [], rateHz }: StreamChoice,
): { jobs: Job[]; warnings: string[] } {
  const named = [...new Set(selectors.map((selector) => selectStream(all, selector)))];
  const candidates = named.length > 0 ? named : likelyStreams(all, settings);
  const taken = new Set(all.map(({ header }) => header.name));
  const refusals: UserError[] = [];
  const isForEeg = named.length === 0 && !namesLabels(settings) && candidates.some(holdsEeg);
  const beside = isForEeg ? candidates.filter((stream) => !holdsEeg(stream)) : [];
  const planned = candidates.flatMap((stream) => {
    const own = beside.includes(stream) ? withoutEegSteps(settings) : settings;
    try {
      return own ? [{ stream, ...planUnique(sourceOf(stream, rateHz), own, taken) }] : [];
    } catch (error) {
      if (!(error instanceof UserError) || named.length > 0) throw error;
      refusals.push(error);
      return [];
    }
  });
  const jobs = planned.filter(({ plan }) => plan.derivations.length > 0);
  const idle = planned.find((job) => !jobs.includes(job));
  if (idle && named.length > 0)
    throw noChannelError(`"${idle.source.spec.name}"`, idle.plan.unmet[0]);
  const unmet = planned
    .flatMap(({ plan }) => plan.unmet)
    .find((analysis) => !planned.some(({ plan }) => plan.met.includes(analysis)));
  if (unmet || jobs.length === 0) {
    const names = candidates.map(({ header }) => `"${header.name}"`).join(" or ");
    throw refusals[0] ?? noChannelError(names, unmet);
  }
  const skipped = refusals.map(({ message }) => `A stream was skipped. ${message}`);
  const spared = sparedWarnings(beside, settings);
  return { jobs, warnings: [...skipped, ...spared, ...jobs.flatMap(({ plan }) => plan.warnings)] };
}

/** Beside a method for EEG, it goes without saying. */
function sparedWarnings(beside: readonly RecordedStream[], settings: ProcessingSettings): string[] {
  const { notch, highPassHz, lowPassHz } = settings;
  if (beside.length === 0 || !(notch ?? highPassHz ?? lowPassHz)) return [];
  if (requestedAnalyses(settings).eeg) return [];
  const names = beside.map(({ header }) => `"${header.name}"`).join(" or ");
  return [`Only the EEG was filtered. To filter ${names}, choose it with ${setting("streams")}.`];
}
