import { UserError } from "../../errors.js";
import { restamper } from "../../sampling/smoothing.js";
import { setting } from "../../setting-names.js";
import { channelsOf, type Channel } from "../../stream/channels.js";
import { headerOf, type StreamHeader } from "../../stream/header.js";
import { sliceBlock } from "../../stream/samples.js";
import { element, findElement, withChild } from "../../stream/xml.js";
import type { RecordedStream, StampKind } from "../recording.js";
import { pickColumns } from "./batches.js";
import type { OutputStream } from "./job.js";

/** On the recorder's clock. The end is not part of it. */
export interface Span {
  fromSeconds: number;
  toSeconds: number;
}

/** A header with other channels. A number stands for one of its own, with all that it says of it. */
export function withChannels(
  header: StreamHeader,
  channels: readonly (number | Channel)[],
): StreamHeader {
  const list = findElement(header.desc, "channels")?.children ?? [];
  const described = list.filter(({ name }) => name === "channel");
  const labels = channelsOf(header).map(({ label }) => element("label", label));
  const children = channels.map((channel) =>
    typeof channel === "number"
      ? withChild(described[channel] ?? element("channel", ""), labels[channel]!)
      : element("channel", { ...channel }),
  );
  const desc = withChild(header.desc, { name: "channels", text: "", children });
  return headerOf({ ...header, desc, channelCount: channels.length });
}

export function selectChannels(stream: OutputStream, channels: readonly number[]): OutputStream {
  return {
    ...stream,
    header: withChannels(stream.header, channels),
    async *read(stamps, values) {
      const hasValues = values !== "none";
      for await (const block of stream.read(stamps, hasValues ? "borrowed" : "none")) {
        yield hasValues ? { ...block, values: pickColumns(block, stream.header, channels) } : block;
      }
    },
  };
}

/** `from` and `to` count from the first sample of the whole recording. */
export function spanOf(streams: readonly RecordedStream[], from = 0, to = Infinity): Span {
  const filled = streams.filter(({ sampleCount }) => sampleCount > 0);
  const startSeconds = Math.min(...filled.map(({ firstSeconds }) => firstSeconds!));
  const lengthSeconds = Math.max(
    0,
    ...filled.map(({ lastSeconds }) => lastSeconds! - startSeconds),
  );
  if (to <= from)
    throw new UserError(
      `${setting("toSeconds")} (${to}) must be later than ${setting("fromSeconds")} (${from}).`,
    );
  if (from > lengthSeconds) {
    throw new UserError(
      `${setting("fromSeconds")} is ${from} s, and the recording lasts ${lengthSeconds.toFixed(3)} s. Count from its start.`,
    );
  }
  // Adding to a large clock reading rounds, which must not move a sample across the border.
  const border = (seconds: number) => startSeconds + seconds - 1e-9;
  return { fromSeconds: from > 0 ? border(from) : -Infinity, toSeconds: border(to) };
}

/** An unbroken run of samples, so that stamps which step backwards cut no holes at its ends. */
export async function selectSpan(
  stream: OutputStream,
  span: Span,
  stamps: StampKind,
): Promise<OutputStream> {
  let [index, first, end] = [0, 0, 0];
  let firstSeconds: number | null = null;
  let lastSeconds: number | null = null;
  const putInLine = restamper(stream.sampling?.outliers ?? []);
  for await (const { stampsSeconds } of stream.read(stamps === "raw" ? "synced" : stamps, "none")) {
    putInLine(stampsSeconds);
    for (const seconds of stampsSeconds) {
      index++;
      if (!(seconds >= span.fromSeconds && seconds < span.toSeconds)) continue;
      if (firstSeconds === null) [first, firstSeconds] = [index - 1, seconds];
      [end, lastSeconds] = [index, seconds];
    }
  }
  return {
    ...stream,
    sampling: undefined,
    sampleCount: end - first,
    firstSeconds,
    lastSeconds,
    async *read(kind, values) {
      let passed = 0;
      for await (const block of stream.read(kind, values)) {
        const { length } = block.stampsSeconds;
        const [from, to] = [Math.max(0, first - passed), Math.min(length, end - passed)];
        if (from < to) yield sliceBlock(block, from, to);
        passed += length;
        if (passed >= end) return;
      }
    },
  };
}
