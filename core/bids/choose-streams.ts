// Which stream is the EEG, and which others become physio files.
import { UserError } from "../errors.js";
import type { OutputStream } from "../formats/export/job.js";
import { continues } from "../formats/recording.js";
import { setting } from "../setting-names.js";
import { channelKinds, channelRoles, namesNothing } from "../stream/channel-kinds.js";
import { channelsOf } from "../stream/channels.js";
import type { StreamSpec } from "../stream/header.js";
import { select, selectorOf } from "../stream/select-stream.js";
import {
  isEegStream,
  isEventStream,
  isMarkerStream,
  isTimingStream,
} from "../stream/stream-kinds.js";
import type { Run } from "./run.js";

export interface ChosenEeg {
  stream: OutputStream;
  /** For each channel. */
  isEeg: boolean[];
}

type Report = Pick<Run, "note" | "warn" | "retimed">;

/** A wider stream is video or a spectrum. */
const MAX_SIGNAL_CHANNELS = 4096;

const eegChannels = (spec: StreamSpec) => channelKinds(spec).kinds.map((kind) => kind === "eeg");
const asIfEeg = (spec: StreamSpec) => eegChannels({ ...spec, type: "EEG" });
const countOf = ({ isEeg }: ChosenEeg) => isEeg.filter(Boolean).length;
const titles = (streams: readonly OutputStream[]) => streams.map(({ title }) => title).join(", ");

function isSignal(stream: OutputStream): boolean {
  const { header, sampleCount } = stream;
  if (sampleCount === 0 || header.channelCount > MAX_SIGNAL_CHANNELS) return false;
  if (isMarkerStream(stream) || isTimingStream(header)) return false;
  // Slow skin conductance that declares no rate is still a signal, and single heartbeats are not.
  if (isEventStream(stream)) return channelKinds(header).kinds.includes("gsr");
  return channelRoles(header).some((role) => role === "signal" || role === "code");
}

/** A sender that was restarted is one signal with a gap. Each id of its parts leads to the whole. */
function joinRestarts(streams: readonly OutputStream[], report: Report): Map<number, OutputStream> {
  const chains: OutputStream[][] = [];
  for (const stream of streams.toSorted((a, b) => a.firstSeconds! - b.firstSeconds!)) {
    const { format, nominalRateHz } = stream.header;
    const chain = chains.find(
      (parts) =>
        continues(stream, parts.at(-1)!) &&
        parts[0]!.header.format === format &&
        parts[0]!.header.nominalRateHz === nominalRateHz,
    );
    if (chain) chain.push(stream);
    else chains.push([stream]);
  }
  const joined = (parts: OutputStream[]): OutputStream => {
    report.note(`${titles(parts)} are one stream that was restarted, and were joined.`);
    return {
      ...parts[0]!,
      sampling: undefined,
      sampleCount: parts.reduce((sum, part) => sum + part.sampleCount, 0),
      lastSeconds: parts.at(-1)!.lastSeconds,
      async *read(stamps, values) {
        for (const part of parts) yield* part.read(stamps, values);
      },
    };
  };
  return new Map(
    chains.flatMap((parts) => {
      const whole = parts.length > 1 ? joined(parts) : parts[0]!;
      return parts.map(({ id }) => [id, whole] as const);
    }),
  );
}

function namedEeg(
  all: readonly OutputStream[],
  signals: Map<number, OutputStream>,
  selector: string,
) {
  const { stream: named, channels } = select(all, selector);
  const stream = signals.get(named.id);
  if (!stream)
    throw new UserError(
      `${named.title} is not a signal with samples. Choose another stream with ${setting("eeg")}.`,
    );
  const roles = channelRoles(stream.header);
  const ways = [
    roles.map((_, channel) => channels.includes(channel)),
    eegChannels(stream.header),
    asIfEeg(stream.header),
    roles.map((role) => role === "signal"),
  ];
  return { stream, isEeg: ways.find((way) => way.includes(true)) ?? ways[0]! };
}

/** Those that say so come first, then those with the most electrodes. */
function eegCandidates(signals: readonly OutputStream[], find: (spec: StreamSpec) => boolean[]) {
  const rank = ({ stream }: ChosenEeg) => Number(isEegStream(stream.header));
  return signals
    .map((stream) => ({ stream, isEeg: find(stream.header) }))
    .filter((candidate) => countOf(candidate) > 0)
    .sort(
      (a, b) =>
        rank(b) - rank(a) ||
        countOf(b) - countOf(a) ||
        a.stream.header.name.localeCompare(b.stream.header.name, "en"),
    );
}

export function chooseStreams(
  all: readonly OutputStream[],
  selector: string | undefined,
  report: Report,
): { eeg: ChosenEeg | undefined; physio: OutputStream[] } {
  const byId = joinRestarts(all.filter(isSignal), report);
  const signals = [...new Set(byId.values())];
  if (signals.length === 0)
    throw new UserError("It contains no signal with samples, so there is nothing to add.");
  const declared = eegCandidates(signals, eegChannels);
  const untyped = signals.filter(({ header }) => namesNothing(header.type));
  const eeg = selector
    ? namedEeg(all, byId, selector)
    : (declared[0] ?? eegCandidates(untyped, asIfEeg)[0]);
  // Retiming knows a counter by its values, also where no label tells.
  const outcome = report.retimed.find(({ id }) => id === eeg?.stream.id);
  if (eeg && outcome?.retimed && countOf(eeg) > 1) {
    const labels = channelsOf(eeg.stream.header).map(({ label }) => label);
    eeg.isEeg = eeg.isEeg.map((isEeg, at) => isEeg && labels[at] !== outcome.counter);
  }
  if (eeg && !selector && !isEegStream(eeg.stream.header)) {
    report.note(
      `No stream is labelled as EEG, so ${eeg.stream.title} (type ` +
        `"${eeg.stream.header.type}") was used, with ${countOf(eeg)} EEG channels. ` +
        "To choose another stream or other channels, give " +
        `${setting("eeg", "STREAM:CHANNELS")}.`,
    );
  }
  if (!eeg)
    report.note(
      `There is no EEG, so the files are in beh/. To name an EEG stream, give ${setting("eeg")}.`,
    );
  // A second EEG is most often a second person's, or a filtered copy.
  const otherEeg = declared
    .map(({ stream }) => stream)
    .filter((stream) => stream !== eeg?.stream && isEegStream(stream.header));
  for (const stream of selector ? [] : otherEeg) {
    const name = selectorOf(all, { stream, channels: [] });
    report.warn(
      `A run can have only one EEG stream, so ${stream.title} was left out. To add it, repeat this with ${setting("eeg", name)} and another participant or acquisition.`,
    );
  }
  const rest = all.filter((s) => s.sampleCount > 0 && !byId.has(s.id) && !isMarkerStream(s));
  const leftOut = [...(selector ? otherEeg : []), ...rest];
  if (leftOut.length > 0)
    report.note(`These streams are only in the original recording: ${titles(leftOut)}.`);
  const physio = signals.filter((stream) => stream !== eeg?.stream && !otherEeg.includes(stream));
  return { eeg, physio };
}
