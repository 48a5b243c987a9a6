import { writeFile } from "node:fs/promises";
import { writeData, type FilledGap } from "../formats/brainvision/write-data.js";
import {
  nameChannels,
  renderHeaderFile,
  renderMarkerFile,
  statedUnit,
} from "../formats/brainvision/write-text.js";
import type { Marker } from "../formats/export/job.js";
import { selectChannels } from "../formats/export/selection.js";
import { setting } from "../setting-names.js";
import { channelKinds, channelRoles } from "../stream/channel-kinds.js";
import { channelsOf, wordsOf } from "../stream/channels.js";
import type { StreamSpec } from "../stream/header.js";
import { findText } from "../stream/xml.js";
import type { ChosenEeg } from "./choose-streams.js";
import { renderJson } from "./dataset.js";
import { runName } from "./labels.js";
import type { Run } from "./run.js";
import { NOT_KNOWN, renderTable, tsvCell } from "./tables.js";
import { placeSignal, type PlacedSignal } from "./timing.js";

/** The types that BIDS has beyond those of `channelKinds`, by the words of a label or type. */
const FURTHER_TYPES: [RegExp, string][] = [
  [/\b[hv]?eog/, "EOG"],
  [/\bemg/, "EMG"],
  [/\bresp(?!onse)/, "RESP"],
  [/\btemp(erature)?\b/, "TEMP"],
];

/** Each channel's type in BIDS, where `isEeg` says which are EEG. */
export function channelTypes(header: StreamSpec, isEeg: readonly boolean[] = []): string[] {
  const [roles, { kinds }] = [channelRoles(header), channelKinds(header)];
  return channelsOf(header).map(({ label, type }, at) => {
    if (isEeg[at]) return "EEG";
    if (roles[at] !== "signal") return roles[at] === "code" ? "TRIG" : "MISC";
    if (kinds[at] === "ecg" || kinds[at] === "ppg" || kinds[at] === "gsr")
      return kinds[at].toUpperCase();
    const words = `${wordsOf(label)} ${wordsOf(type)}`;
    return FURTHER_TYPES.find(([pattern]) => pattern.test(words))?.[1] ?? "MISC";
  });
}

/** A counter may hold the device's date and time. */
function withoutCounters({ stream, isEeg }: ChosenEeg): ChosenEeg {
  const roles = channelRoles(stream.header);
  const kept = [...roles.keys()].filter((at) => isEeg[at] || roles[at] !== "counter");
  if (kept.length === roles.length) return { stream, isEeg };
  return { stream: selectChannels(stream, kept), isEeg: kept.map((at) => isEeg[at]!) };
}

export type PlacedEeg = PlacedSignal & ChosenEeg;

export async function placeEeg(run: Run, chosen: ChosenEeg): Promise<PlacedEeg> {
  const eeg = run.options.dates === false ? withoutCounters(chosen) : chosen;
  return { ...eeg, ...(await placeSignal(run, eeg.stream, { rateHz: run.options.eegRateHz })) };
}

function namedChannels({ options, note }: Run, { stream, isEeg }: ChosenEeg) {
  const lacksUnit = channelsOf(stream.header).map(({ unit }, at) => isEeg[at] && !statedUnit(unit));
  if (lacksUnit.includes(true) && !options.eegUnit) {
    note(
      `${stream.title} states no unit, so its EEG is assumed to be in microvolts. If it is not, give ${setting("eegUnit")}.`,
    );
  }
  return nameChannels(stream.header, isEeg, tsvCell).map(({ label, unit }, at) => ({
    label,
    unit: (lacksUnit[at] && statedUnit(options.eegUnit)) || unit,
  }));
}

function sidecarOf(
  { labels, options, note }: Run,
  eeg: PlacedEeg,
  types: readonly string[],
): object {
  const { grid, timing, stream } = eeg;
  const stated = (path: string) => findText(stream.header.desc, path)?.trim() || undefined;
  const count = (type: string) => types.filter((each) => each === type).length;
  const reference = options.eegReference ?? stated("reference/label");
  if (!options.mainsHz)
    note(
      `The mains frequency is not known, and is stored as n/a. To state it, give ${setting("mainsHz", 50)} or 60.`,
    );
  if (!reference)
    note(
      `The EEG's reference is not known, and is stored as n/a. To state it, give ${setting("eegReference")}.`,
    );
  return {
    TaskName: labels.taskName,
    SamplingFrequency: grid.rateHz,
    EEGReference: reference ?? NOT_KNOWN,
    EEGGround: options.eegGround,
    PowerLineFrequency: options.mainsHz ?? NOT_KNOWN,
    SoftwareFilters: NOT_KNOWN,
    Manufacturer: stated("acquisition/manufacturer"),
    ManufacturersModelName: stated("acquisition/model"),
    EEGChannelCount: count("EEG"),
    EOGChannelCount: count("EOG"),
    ECGChannelCount: count("ECG"),
    EMGChannelCount: count("EMG"),
    MISCChannelCount: count("MISC"),
    TriggerChannelCount: count("TRIG"),
    RecordingType: "continuous",
    RecordingDuration: grid.rows / grid.rateHz,
    Timing: timing,
  };
}

/** Writes the BrainVision files and their sidecars, and gives the gaps that were filled. */
export async function writeEeg(
  run: Run,
  eeg: PlacedEeg,
  markers: readonly Marker[],
  start: Date | undefined,
): Promise<FilledGap[]> {
  const { grid } = eeg;
  const stem = `${runName(run.labels)}_eeg`;
  const channels = namedChannels(run, eeg);
  const types = channelTypes(eeg.stream.header, eeg.isEeg);
  const rows = channels.map(({ label, unit }, at) => [
    label,
    types[at]!,
    unit === NOT_KNOWN ? unit : tsvCell(unit),
  ]);
  await writeFile(run.place("eeg.vhdr"), renderHeaderFile(stem, grid, channels));
  const gaps = await writeData(run.place("eeg.eeg"), grid, run);
  await writeFile(run.place("eeg.vmrk"), renderMarkerFile(stem, grid, { markers, gaps, start }));
  await writeFile(run.place("eeg.json"), renderJson(sidecarOf(run, eeg, types)));
  await writeFile(run.place("channels.tsv"), renderTable([["name", "type", "units"], ...rows]));
  return gaps;
}
