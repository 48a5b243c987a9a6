import { UserError } from "../../core/errors.js";
import { isMarkerStream } from "../../core/stream/stream-kinds.js";
import type { RecordedStream } from "../../core/formats/recording.js";
import { selectStream } from "../../core/stream/select-stream.js";
import { channelKinds } from "../../core/stream/channel-kinds.js";
import type { Source } from "../processing/derivation.js";
import { isDerived } from "../processing/derived-header.js";
import { isSignal, noChannelError, planProcessing, type Plan } from "../processing/plan.js";
import type { ProcessingSettings } from "../processing/settings.js";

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

function likelyStreams(
  all: readonly RecordedStream[],
  settings: ProcessingSettings,
): RecordedStream[] {
  const signals = all.filter(
    (stream) => stream.sampleCount > 0 && !isMarkerStream(stream) && isSignal(sourceOf(stream)),
  );
  if (signals.length === 0) {
    throw new UserError(
      "The recording holds no samples of a signal, so there is nothing to clean.",
    );
  }
  const raw = preferring(signals, ({ header }) => !isDerived(header));
  if (settings.channel?.some((selector) => !/^\d+$/.test(selector))) return raw;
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
  const planned = candidates.flatMap((stream) => {
    try {
      return [{ stream, ...planUnique(sourceOf(stream, rateHz), settings, taken) }];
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
  const unmet = planned[0]?.plan.unmet.find((analysis) =>
    planned.every(({ plan }) => plan.unmet.includes(analysis)),
  );
  if (unmet || jobs.length === 0) {
    const names = candidates.map(({ header }) => `"${header.name}"`).join(" or ");
    throw refusals[0] ?? noChannelError(names, unmet);
  }
  const skipped = refusals.map(({ message }) => `A stream was passed over. ${message}`);
  return { jobs, warnings: [...skipped, ...jobs.flatMap(({ plan }) => plan.warnings)] };
}
