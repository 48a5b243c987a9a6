import { UserError } from "../../core/errors.js";
import { setting } from "../../core/setting-names.js";
import { channelsOf, selectChannel } from "../../core/stream/channels.js";
import { channelKinds, type ChannelKind } from "../../core/stream/channel-kinds.js";
import type { Derivation, Source } from "./derivation.js";
import { deriveClean } from "./derive-clean.js";
import { deriveGsr, microsiemensAtOne } from "./derive-gsr.js";
import { deriveHeart } from "./derive-heart.js";
import { planEeg } from "./plan-eeg.js";
import { planFilters } from "./plan-filters.js";
import {
  DEFAULTS,
  requestedAnalyses,
  type ProcessingSettings,
  type RequestedAnalyses,
} from "./settings.js";

/** Wider streams are pictures, not signals. */
const MAX_CHANNELS = 4096;

export type Analysis = "eeg" | "filters" | "gsr" | "heart";

export interface Plan {
  derivations: Derivation[];
  met: Analysis[];
  /** What was asked for, and has no channel in this stream. */
  unmet: Analysis[];
  /** What the user should check, each a sentence. */
  warnings: string[];
}

/** Which channels each kind of work gets. */
class ChannelChoice {
  readonly kinds: ChannelKind[];
  readonly isGuess: boolean;
  private readonly allowed: number[];
  private readonly isNamed: boolean;

  constructor({ spec }: Source, { channel = [], exclude = [] }: ProcessingSettings) {
    const { kinds, isGuess } = channelKinds(spec);
    const select = (selectors: string[]) =>
      selectors.map((selector) => selectChannel(spec, selector));
    const excluded = select(exclude);
    this.isNamed = channel.length > 0;
    this.isGuess = isGuess && !this.isNamed;
    this.kinds = kinds;
    const named = this.isNamed ? new Set(select(channel)) : kinds.keys();
    this.allowed = [...named].filter((index) => !excluded.includes(index));
  }

  known(...kinds: ChannelKind[]): number[] {
    return kinds.flatMap((kind) => this.allowed.filter((index) => this.kinds[index] === kind));
  }

  /** The user's own choice, if there is one. */
  named(): number[] | undefined {
    return this.isNamed ? this.allowed : undefined;
  }

  /** Of that kind, or else what the user named. */
  first(...kinds: ChannelKind[]): number[] {
    const known = this.known(...kinds);
    return known.length > 0 ? known : (this.named() ?? []);
  }
}

/** With no step named, EEG is cleaned, and a stream without any gives heart rate and skin conductance. */
function suitedTo(
  choice: ChannelChoice,
  settings: ProcessingSettings,
): Omit<RequestedAnalyses, "isAutomatic"> {
  const hasBody = choice.known("gsr", "ecg", "ppg").length > 0;
  const eeg = choice.known("eeg").length > 0 || (choice.named() !== undefined && !hasBody);
  return {
    eeg,
    filters: false,
    gsr: !eeg && settings.gsr !== false && choice.known("gsr").length > 0,
    heart: !eeg && settings.heart !== false && choice.known("ecg", "ppg").length > 0,
  };
}

function planHeart(
  source: Source,
  choice: ChannelChoice,
  settings: ProcessingSettings,
): Derivation | undefined {
  const { heartFrom, hrvSeconds = DEFAULTS.hrvSeconds } = settings;
  const [channel] = heartFrom ? choice.first(heartFrom) : choice.first("ecg", "ppg");
  if (channel === undefined) return undefined;
  const signal = heartFrom ?? choice.kinds[channel];
  if (signal === "ecg" || signal === "ppg") return deriveHeart(source, channel, signal, hrvSeconds);
  throw new UserError(
    `The header of "${source.spec.name}" does not say what that channel measures. Add ${setting("heartFrom", "ppg")} or ${setting("heartFrom", "ecg")}.`,
  );
}

function planGsr(
  source: Source,
  choice: ChannelChoice,
  settings: ProcessingSettings,
): Derivation | undefined {
  const described = channelsOf(source.spec);
  const candidates = choice.first("gsr");
  const channel =
    candidates.find((index) => !microsiemensAtOne(described[index]!)) ?? candidates[0];
  if (channel === undefined) return undefined;
  return deriveGsr(source, channel, settings.tonicSeconds ?? DEFAULTS.tonicSeconds);
}

/** In a stream without EEG. A high-pass takes away the level of skin conductance, so that is spared. */
function filteredBeside(choice: ChannelChoice, { highPassHz }: ProcessingSettings): number[] {
  const butGsr = choice.known("ecg", "ppg", "other");
  return highPassHz && butGsr.length > 0 ? butGsr : choice.known("ecg", "ppg", "gsr", "other");
}

function gsrWarnings(name: string, choice: ChannelChoice, chosen: number[]): string[] {
  const [gsr] = choice.named() ? [] : choice.known("gsr");
  if (gsr === undefined || choice.known("eeg").length > 0) return [];
  return [
    chosen.includes(gsr)
      ? `The high-pass removed the level of the skin conductance in "${name}". To keep its tonic and phasic parts, use ${setting("gsr")} instead.`
      : `The skin conductance in "${name}" was not filtered, since a high-pass removes its level. To filter it, name it with ${setting("channel")}.`,
  ];
}

/** Whether a stream is numbers at a rate, which is all that can be processed. */
export function isSignal({ spec, rateHz }: Source): boolean {
  return spec.format !== "string" && rateHz > 0 && spec.channelCount <= MAX_CHANNELS;
}

/** Decides what is derived from one stream. Refuses settings that do not suit it. */
export function planProcessing(source: Source, settings: ProcessingSettings): Plan {
  const { name } = source.spec;
  if (!isSignal(source)) {
    throw new UserError(
      `"${name}" cannot be processed: processing needs numbers at a regular rate, in at most ${MAX_CHANNELS} channels. Choose another stream.`,
    );
  }
  const choice = new ChannelChoice(source, settings);
  const asked = requestedAnalyses(settings);
  const requested = asked.isAutomatic ? suitedTo(choice, settings) : asked;
  const eeg = choice.named() ?? choice.known("eeg");
  const chosen = eeg.length > 0 ? eeg : filteredBeside(choice, settings);
  const cleans = requested.eeg && eeg.length > 0;
  const filters = requested.filters && chosen.length > 0;
  const steps = [
    ...(filters ? planFilters(settings, source) : []),
    ...(cleans ? planEeg(settings, eeg.length, source) : []),
  ];
  const cleaning = { steps, chosen, kinds: choice.kinds, factor: settings.decimate };
  const clean = cleans || filters ? deriveClean(source, cleaning) : undefined;
  const gsr = requested.gsr ? planGsr(source, choice, settings) : undefined;
  const heart = requested.heart ? planHeart(source, choice, settings) : undefined;
  const met = { eeg: cleans, filters, gsr, heart };
  const analyses = Object.keys(met) as Analysis[];
  const guess = `"${name}" does not say what it measures, so its numbered channels were treated as EEG. If some are not, name them with ${setting("exclude")}.`;
  return {
    derivations: [clean, gsr, heart].filter((derivation) => derivation !== undefined),
    met: analyses.filter((analysis) => met[analysis]),
    unmet: analyses.filter((analysis) => requested[analysis] && !met[analysis]),
    warnings: [
      ...(cleans && choice.isGuess ? [guess] : []),
      ...(settings.highPassHz ? gsrWarnings(name, choice, chosen) : []),
    ],
  };
}

const NEEDS: Record<Analysis, string> = {
  eeg: "EEG",
  filters: "a signal",
  gsr: "GSR",
  heart: "ECG or PPG",
};

/** The refusal for work that found no channel. With none named, it is about any work at all. */
export function noChannelError(where: string, analysis: Analysis | undefined): UserError {
  const kind = analysis ? NEEDS[analysis] : "EEG, ECG, PPG or GSR";
  const step = analysis
    ? ""
    : `, and a step such as ${setting("eeg", "auto")}, ${setting("gsr")} or ${setting("notch", 50)}`;
  return new UserError(
    `No channel of ${where} is known to be ${kind}. Name the channels with ${setting("channel")}${step}.`,
  );
}
