import {
  channelRole,
  channelsOf,
  isDiscrete,
  namedRole,
  type Channel,
  type ChannelRole,
} from "./channels.js";
import type { StreamSpec } from "./header.js";

export type ChannelKind = "eeg" | "ecg" | "ppg" | "gsr" | "other" | "discrete";

/** Tried in order on a label or type, with its words set apart by spaces. */
const NAMED_KINDS: [RegExp, ChannelKind][] = [
  [/\b(\w*cq|eq|pow|pm|mot|impedance|tonic|phasic|(\w+to)?hr|rate|rr|ibi)\b/, "other"],
  [/\b(ecg|ekg)/, "ecg"],
  [/\b(ppg|bvp|pleth)/, "ppg"],
  [/\b(gsr|eda|skin (conductance|resistance))/, "gsr"],
  [
    /\b([hv]?eog|emg|exg(?! channel)|aux|acc|gyr|mag|resp|temp|misc|photo|lux|audio|gaze|pupil)/,
    "other",
  ],
  [/\beeg/, "eeg"],
];
/** The 10-5 system, and the numbered electrodes of dense nets. */
const ELECTRODE =
  /^(raw )?((fp|afp?|aff|ff[ct]|f[ct]?|fcc|ftt|c|t|ccp|ttp|cp|tp|cpp|tpp|p|ppo|poo?|oi?|i|n)(z|\d{1,2}h?)|e\d{1,3})( ref| le| avg| [am][12])?$/;
const NUMBERED = /^(ch|chan|(exg )?channel|electrode)? ?\d+$/;
const SAYS_NOTHING = /^(|(bio ?)?signals?|exg|data|raw|unknown)$/;
/** A table with so many numbered columns and no type can hardly be anything but EEG. */
const LEAST_GUESSED_CHANNELS = 4;
/** g.tec's Unicorn is named by its serial number, and sends no labels. Motion and counters follow its EEG. */
const UNICORN = { name: /^UN-\d{4}\.\d\d\.\d\d$/, channelCount: 17, eegCount: 8 };

/** Unlike `wordsOf`, it keeps `Fp1` and `AFz` whole. */
function words(text = ""): string {
  return text
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]+/gu, " ")
    .trim();
}

function namedKind(text: string): ChannelKind | undefined {
  return NAMED_KINDS.find(([pattern]) => pattern.test(text))?.[1];
}

/** Whether a type names something that is measured, as `EEG` and `Gaze` do. */
export function namesSignal(type: string): boolean {
  return namedKind(words(type)) !== undefined;
}

/** Whether a type leaves open what is measured, as `Data` does. */
export function namesNothing(type: string): boolean {
  return SAYS_NOTHING.test(words(type));
}

/** Each channel's role. In a stream of the type `Trigger`, say, one with no type of its own holds codes. */
export function channelRoles(spec: StreamSpec): ChannelRole[] {
  const inherited = namesSignal(spec.type) ? "signal" : namedRole(spec.type);
  return channelsOf(spec).map((channel) =>
    channel.type || isDiscrete(channel) ? channelRole(channel) : inherited,
  );
}

/** Many senders give every channel the stream's type, so a telling label counts for more. */
function kindOf(channel: Channel, streamType: string): ChannelKind | undefined {
  if (words(channel.unit) === "bpm") return "other";
  const [label, type] = [words(channel.label), words(channel.type)];
  const byLabel = namedKind(label);
  if (byLabel && byLabel !== "eeg") return byLabel;
  if (!SAYS_NOTHING.test(type)) return namedKind(type) ?? "other";
  if (!SAYS_NOTHING.test(streamType)) return namedKind(streamType) ?? byLabel ?? "other";
  return byLabel ?? (ELECTRODE.test(label) ? "eeg" : undefined);
}

/** Whether a stream's channels that have only a number are taken for EEG. OpenViBE's type is "signal". */
function suggestsEeg({ name, type }: StreamSpec, numberedCount: number): boolean {
  if (/\beeg$/.test(words(name))) return SAYS_NOTHING.test(words(type));
  return /^(|signal)$/.test(type) && numberedCount >= LEAST_GUESSED_CHANNELS;
}

/** What each channel measures, as far as the header tells. `isGuess`: some were taken for EEG unasked. */
export function channelKinds(spec: StreamSpec): { kinds: ChannelKind[]; isGuess: boolean } {
  const channels = channelsOf(spec);
  if (UNICORN.name.test(spec.name) && spec.channelCount === UNICORN.channelCount) {
    const kinds = channels.map((_, index) => (index < UNICORN.eegCount ? "eeg" : "other"));
    return { kinds, isGuess: false };
  }
  const told = channelRoles(spec).map((role, index) =>
    role === "signal" ? kindOf(channels[index]!, words(spec.type)) : "discrete",
  );
  const labels = channels.map(({ label }) => words(label));
  const isNumbered = labels.map((label, index) => !told[index] && NUMBERED.test(label));
  const numberedCount = isNumbered.filter(Boolean).length;
  const isGuess = numberedCount > 0 && suggestsEeg(spec, numberedCount);
  // Ears and mastoids share their names with a board's analog pins, so count only beside other EEG.
  const isEar = (index: number) => told.includes("eeg") && /^[am][12]$/.test(labels[index]!);
  const kinds = told.map(
    (kind, index) => kind ?? ((isGuess && isNumbered[index]) || isEar(index) ? "eeg" : "other"),
  );
  return { kinds, isGuess };
}
