import { UserError } from "../../core/errors.js";
import type { RecordedStream, Recording } from "../../core/formats/recording.js";
import { setting } from "../../core/setting-names.js";
import { selectStream } from "../../core/stream/select-stream.js";
import type { OnProgress } from "../../core/progress.js";
import { channelsOf, selectChannel } from "../../core/stream/channels.js";
import { channelNumbers } from "../../core/stream/samples.js";
import { findText } from "../../core/stream/xml.js";
import { LEVEL_LABEL, POOR_SIGNAL_LABEL, type LevelReading } from "./level.js";
import { PUBLISHED_TRAINING, trainingSettings, type Marker } from "./protocol.js";
import { scoreAttention, startsTask, type AttentionScore } from "./score.js";

export interface ScoreOptions {
  /** Default: the one that the dashboard trained with, or else the published one. */
  threshold?: number;
  /** The stream with the level, by name or `#id`. Default: the one with an `attention` channel. */
  stream?: string;
  /** By label or index. Default `attention`. */
  channel?: string;
  /** Default: the one text stream that marks parts. */
  markers?: string;
  onProgress?: OnProgress;
}

function indexOfLabel({ header }: RecordedStream, wanted: string): number {
  return channelsOf(header).findIndex(({ label }) => label.toLowerCase() === wanted.toLowerCase());
}

function refuseSeveral(streams: readonly RecordedStream[], what: string, key: string): void {
  if (streams.length < 2) return;
  const names = streams.map(({ id, header }) => `#${id} "${header.name}"`).join(", ");
  throw new UserError(
    `Several streams contain ${what}: ${names}. Choose one with ${setting(key)}.`,
  );
}

function levelStreamOf({ streams }: Recording, options: ScoreOptions): RecordedStream {
  if (options.stream !== undefined) return selectStream(streams, options.stream);
  const label = options.channel ?? LEVEL_LABEL;
  const found = streams.filter(
    (stream) => stream.header.format !== "string" && indexOfLabel(stream, label) >= 0,
  );
  refuseSeveral(found, "an attention level", "stream");
  if (found[0]) return found[0];
  throw new UserError(
    `No stream has a channel "${label}". Record the NeuroSky's summary stream, ` +
      `or name the level with ${setting("stream")} and ${setting("channel")}.`,
  );
}

function markerStreamsOf({ streams }: Recording, selector: string | undefined): RecordedStream[] {
  if (selector !== undefined) return [selectStream(streams, selector)];
  return streams.filter(({ header }) => header.format === "string");
}

function trainedThreshold(markers: RecordedStream | undefined): number {
  const stated = Number(markers && findText(markers.header.desc, "training/threshold"));
  return trainingSettings.shape.threshold.safeParse(stated).data ?? PUBLISHED_TRAINING.threshold;
}

export async function scoreRecording(
  recording: Recording,
  options: ScoreOptions = {},
): Promise<AttentionScore> {
  const source = levelStreamOf(recording, options);
  const { channelCount } = source.header;
  const onlyChannel = channelCount === 1 ? "0" : undefined;
  const channel = selectChannel(source.header, options.channel ?? onlyChannel ?? LEVEL_LABEL);
  const contactChannel = indexOfLabel(source, POOR_SIGNAL_LABEL);
  const markerStreams = markerStreamsOf(recording, options.markers);

  const readings: LevelReading[] = [];
  const markers = new Map(markerStreams.map(({ id }) => [id, [] as Marker[]]));
  const streamIds = [source.id, ...markers.keys()];
  for await (const block of recording.blocks({ streamIds, onProgress: options.onProgress })) {
    const { streamId, stampsSeconds, values } = block;
    const width = values.length / stampsSeconds.length;
    stampsSeconds.forEach((seconds, at) =>
      markers.get(streamId)?.push({ seconds, text: String(values[at * width]) }),
    );
    if (streamId !== source.id) continue;
    const levels = channelNumbers(values, channelCount, channel);
    const contact = contactChannel < 0 ? [] : channelNumbers(values, channelCount, contactChannel);
    stampsSeconds.forEach((seconds, at) =>
      readings.push({ seconds, level: levels[at]!, poorSignal: contact[at] }),
    );
  }

  const marking = markerStreams.filter(({ id }) =>
    markers.get(id)!.some(({ text }) => startsTask(text)),
  );
  refuseSeveral(marking, "the markers of a training", "markers");
  // With none, the refusal can still name a marker that was nearly right.
  const changes = (marking.length > 0 ? marking : markerStreams).flatMap(({ id }) =>
    markers.get(id)!,
  );
  return scoreAttention(readings, changes, options.threshold ?? trainedThreshold(marking[0]));
}
