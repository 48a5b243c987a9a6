// One recording's files, as they will lie in the dataset.
import { BRAINVISION } from "../formats/brainvision/format.js";
import { startDateOf } from "../formats/edf/start-date.js";
import { arrange } from "../formats/export/arrange.js";
import type { Recording } from "../formats/recording.js";
import { fileFactsOf } from "../formats/xdf/file-header.js";
import type { OnProgress } from "../progress.js";
import { chooseStreams } from "./choose-streams.js";
import { placeEeg, writeEeg } from "./eeg.js";
import { writeEvents } from "./events.js";
import { eyesOf } from "./gaze.js";
import { runName, sessionFolder } from "./labels.js";
import type { AddedRun } from "./options.js";
import { writePhysio } from "./physio.js";
import type { Run } from "./run.js";
import type { Staging } from "./staging.js";
import { NOT_KNOWN } from "./tables.js";
import { placeSignal, reportTiming } from "./timing.js";
import { triggerMarkers } from "./triggers.js";

export interface WrittenRun extends Pick<AddedRun, "eeg" | "physio" | "events"> {
  /** The main data file, from the session's folder, and when it began. */
  scan: string;
  acquisitionTime: string;
}

/** In UTC, unless the file gives no zone. LabRecorder's date is that of the file's start, to the second. */
function acquisitionTimeOf(recording: Recording, zeroSeconds: number): string {
  const { wallClock, date = "" } = fileFactsOf(recording.fileHeaderXml);
  const text = wallClock?.localTime ?? date;
  const hasZone = /(Z|(?!-00:00)[+-]\d\d:?\d\d)$/.test(text);
  const statedMs = Date.parse(hasZone || wallClock ? text : `${text}Z`);
  const unixMs = statedMs + (wallClock ? 1000 * (zeroSeconds - wallClock.lslSeconds) : 0);
  const time = new Date(unixMs).toJSON() as string | null;
  if (!time || !/^\d{4}-/.test(time)) return NOT_KNOWN;
  return (wallClock ? time.slice(0, -1) : time.slice(0, -5)) + (hasZone ? "Z" : "");
}

export async function writeRun(
  recording: Recording,
  context: Omit<Run, "place">,
  staging: Staging,
  onProgress: OnProgress,
): Promise<WrittenRun> {
  const { labels, options, warn } = context;
  const widths = new Map(recording.streams.map(({ id, header }) => [id, header.channelCount + 1]));
  const values = recording.streams.reduce((sum, s) => sum + s.sampleCount * widths.get(s.id)!, 0);
  let done = 0;
  const onRead = (id: number, samples: number) =>
    onProgress(
      Math.min(1, (done += samples * widths.get(id)!) / (BRAINVISION.passes * values || 1)),
    );
  const arranged = await arrange(recording, BRAINVISION, {}, { warn, lose: warn, onRead });
  const chosen = chooseStreams(arranged.streams, options.eeg, context);
  const stem = `${chosen.eeg ? "eeg" : "beh"}/${runName(labels)}`;
  const place = (ending: string) => staging.place(`${sessionFolder(labels)}/${stem}_${ending}`);
  const run = { ...context, place };

  const eeg = chosen.eeg && (await placeEeg(run, chosen.eeg));
  const signals = [];
  for (const stream of chosen.physio)
    signals.push(
      await placeSignal(run, stream, { neverInterpolates: eyesOf(stream.header).length > 0 }),
    );
  const zeroSeconds =
    eeg?.grid.startSeconds ?? Math.min(...signals.map(({ grid }) => grid.startSeconds));
  const hasDates = options.dates !== false;
  const start = hasDates ? startDateOf({ ...recording, stamps: "synced" }, zeroSeconds) : undefined;
  const placed = eeg ? [eeg, ...signals] : signals;
  let markers = await arranged.markers();
  for (const signal of placed) markers = markers.concat(await triggerMarkers(run, signal));
  const gaps = eeg ? await writeEeg(run, eeg, markers, start) : [];
  const physio = await writePhysio(run, signals, zeroSeconds);
  const { streams } = arranged;
  await writeEvents(run, { zeroSeconds, markers, streams, eeg: eeg && { grid: eeg.grid, gaps } });
  reportTiming(run, placed);
  return {
    scan: eeg ? `${stem}_eeg.vhdr` : `${stem}_recording-${physio[0]}_physio.tsv.gz`,
    acquisitionTime: hasDates ? acquisitionTimeOf(recording, zeroSeconds) : NOT_KNOWN,
    eeg: eeg
      ? {
          stream: eeg.stream.header.name,
          channels: eeg.isEeg.filter(Boolean).length,
          rateHz: eeg.grid.rateHz,
          seconds: eeg.grid.rows / eeg.grid.rateHz,
        }
      : null,
    physio,
    events: markers.length,
  };
}
