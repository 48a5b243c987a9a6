import type { RecordedStream, Recording } from "../formats/recording.js";
import { channelsOf, namedRole, selectChannel } from "../stream/channels.js";
import { channelNumbers, joinNumbers, type SampleValues } from "../stream/samples.js";
import { countsSamples, rangeOf } from "./counters.js";
import type { RetimeOptions } from "./types.js";

const SEARCHED_SAMPLES = 2000;
/** A stream this wide is video or a spectrum. */
const MAX_SEARCHED_CHANNELS = 2048;
/** Past this, a 32-bit float cannot count in ones. */
const FLOAT32_WHOLE_LIMIT = 2 ** 24;

/** A stream's stamps as its sender made them, and its counter if it has one. */
export async function readSeries(
  recording: Recording,
  stream: RecordedStream,
  { counter, onProgress }: RetimeOptions,
): Promise<{ stampsSeconds: Float64Array; ticks?: Float64Array; counterName?: string }> {
  const { header } = stream;
  const channel =
    counter === undefined
      ? await findCounterChannel(recording, stream)
      : counter === false
        ? undefined
        : selectChannel(header, counter);
  const stampsSeconds = new Float64Array(stream.sampleCount);
  const ticks = new Float64Array(channel === undefined ? 0 : stream.sampleCount);
  let count = 0;
  for await (const block of recording.blocks({
    streamIds: [stream.id],
    stamps: "raw",
    values: channel === undefined ? "none" : "borrowed",
    onProgress,
  })) {
    stampsSeconds.set(block.stampsSeconds, count);
    if (channel !== undefined)
      ticks.set(channelNumbers(block.values, header.channelCount, channel), count);
    count += block.stampsSeconds.length;
  }
  if (channel === undefined) return { stampsSeconds };
  if (header.format === "float32" && rangeOf(ticks).highest > FLOAT32_WHOLE_LIMIT)
    return { stampsSeconds };
  return { stampsSeconds, ticks, counterName: channelsOf(header)[channel]!.label };
}

/** A channel that rises by 1 with each sample, whatever its label. Of several, the one that wraps least. */
async function findCounterChannel(
  recording: Recording,
  { id, header }: RecordedStream,
): Promise<number | undefined> {
  const { channelCount } = header;
  if (channelCount > MAX_SEARCHED_CHANNELS) return undefined;
  const blocks: SampleValues[] = [];
  let count = 0;
  for await (const { values, stampsSeconds } of recording.blocks({
    streamIds: [id],
    stamps: "raw",
  })) {
    blocks.push(values.slice(0, SEARCHED_SAMPLES * channelCount));
    if ((count += stampsSeconds.length) >= SEARCHED_SAMPLES) break;
  }
  const candidates = channelsOf(header).flatMap(({ label }, channel) => {
    const values = joinNumbers(blocks.map((block) => channelNumbers(block, channelCount, channel)));
    const { lowest, highest } = rangeOf(values);
    return countsSamples(values)
      ? [{ channel, isNamed: namedRole(label) === "counter", range: highest - lowest }]
      : [];
  });
  return candidates.sort((a, b) => Number(b.isNamed) - Number(a.isNamed) || b.range - a.range)[0]
    ?.channel;
}
