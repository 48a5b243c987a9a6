import { writeFile } from "node:fs/promises";
import { GAP_MARKER } from "../formats/brainvision/syntax.js";
import type { FilledGap } from "../formats/brainvision/write-data.js";
import { isOnGrid } from "../formats/brainvision/write-text.js";
import type { EvenGrid } from "../formats/export/even-grid.js";
import type { Marker, OutputStream } from "../formats/export/job.js";
import { counted } from "../wording.js";
import { renderJson } from "./dataset.js";
import { screenOf } from "./gaze.js";
import type { Run } from "./run.js";
import { renderTable, tsvCell } from "./tables.js";

const COLUMNS = {
  onset: {
    Description:
      "Time from the first EEG sample, or without EEG from the first sample of any signal",
    Units: "s",
  },
  duration: { Description: "Length of a gap. Markers have none.", Units: "s" },
  trial_type: {
    Description:
      "The marker's text, or CHANNEL/CODE for a trigger channel. BAD_gap covers EEG samples that were lost and filled in.",
  },
  stream: { Description: "The name of the stream that the event comes from" },
};

interface Events {
  zeroSeconds: number;
  markers: readonly Marker[];
  streams: readonly OutputStream[];
  eeg?: { grid: EvenGrid; gaps: readonly FilledGap[] };
}

/** Written even with no events: gaze on a screen needs them, and MNE warns without them. */
export async function writeEvents(
  run: Run,
  { zeroSeconds, markers, streams, eeg }: Events,
): Promise<void> {
  const names = new Map(streams.map(({ id, header }) => [id, tsvCell(header.name)]));
  const events = [
    ...markers.map(({ seconds, text, streamId }) => ({
      onset: seconds - zeroSeconds,
      duration: 0,
      text: tsvCell(text),
      streamId,
    })),
    ...(eeg?.gaps.map(({ row, rows }) => ({
      onset: row / eeg.grid.rateHz,
      duration: rows / eeg.grid.rateHz,
      text: GAP_MARKER.description,
      streamId: eeg.grid.signal.stream.id,
    })) ?? []),
  ];
  const changed = events.filter(
    ({ text }, at) => at < markers.length && text !== markers[at]!.text.trim(),
  );
  if (changed.length > 0) {
    run.warn(
      `${counted(changed.length, "marker")} had to be changed to stay plain text in events.tsv, such as ${changed[0]!.text.slice(0, 40)}`,
    );
  }
  const outside = eeg ? markers.filter((marker) => !isOnGrid(eeg.grid, marker)).length : 0;
  if (outside > 0)
    run.warn(
      `events.tsv has ${counted(outside, "marker")} from before or after the EEG. MNE leaves those out.`,
    );
  const time = (seconds: number) => `${Number(seconds.toFixed(6))}`;
  const rows = events
    .sort((a, b) => a.onset - b.onset)
    .map(({ onset, duration, text, streamId }) => [
      time(onset),
      time(duration),
      text,
      names.get(streamId)!,
    ]);
  await writeFile(run.place("events.tsv"), renderTable([Object.keys(COLUMNS), ...rows]));
  const sidecar = {
    TaskName: run.labels.taskName,
    ...COLUMNS,
    StimulusPresentation: screenOf(run.options),
  };
  await writeFile(run.place("events.json"), renderJson(sidecar));
}
