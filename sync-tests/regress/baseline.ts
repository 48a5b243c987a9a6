// What is remembered of a replay: the check's figures, and a sketch of every stream.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import type { RecordedStream, Recording } from "../../core/formats/recording.js";
import { setting } from "../../core/setting-names.js";
import { channelsOf } from "../../core/stream/channels.js";
import { isTimingStream } from "../../core/stream/stream-kinds.js";
import { channelNumbers } from "../../core/stream/samples.js";
import { checkSync } from "../check.js";
import { editChannelOf } from "../load.js";
import { FAULT_KINDS, type PairResult } from "../result.js";
import { readDocument, writeDocument, type DocumentKind } from "./document.js";
import type { FixturePlan } from "./fixture.js";

const figure = z.number().nullable();

export const pairSchema = z.object({
  reference: z.string(),
  target: z.string(),
  verdict: z.enum(["pass", "fail"]),
  faults: z.array(z.enum(FAULT_KINDS)),
  events: z.int(),
  matched: z.int(),
  offsetMs: figure,
  jitterMs: figure,
  driftPpm: figure,
  maxErrorMs: figure,
  toleranceMs: z.number(),
  spanSeconds: z.number(),
});

const streamSchema = z.object({
  name: z.string(),
  nominalRateHz: z.number(),
  samples: z.int(),
  /** By sample index. */
  stampsSeconds: z.record(z.string(), z.number()),
  /** The root mean square of each signal channel, by label. */
  levels: z.record(z.string(), z.number()),
});

const figuresSchema = z.object({ pairs: z.array(pairSchema), streams: z.array(streamSchema) });

export type PairFigures = z.output<typeof pairSchema>;
export type StreamFigures = z.output<typeof streamSchema>;
export type Figures = z.output<typeof figuresSchema>;

const BASELINE: DocumentKind<Figures> = {
  name: "baseline",
  version: 1,
  body: figuresSchema,
  get remedy() {
    return `Restore it, or delete it and run again with ${setting("update")}.`;
  },
};

const pathIn = (folder: string): string => join(folder, "baseline.json");

export async function readBaseline(folder: string): Promise<Figures | undefined> {
  return existsSync(pathIn(folder)) ? readDocument(BASELINE, pathIn(folder)) : undefined;
}

export function writeBaseline(folder: string, figures: Figures): Promise<void> {
  return writeDocument(BASELINE, pathIn(folder), figures);
}

const LEAST_STAMPS = 6;
const MOST_SKETCHED_CHANNELS = 128;

function rounded(value: number, decimals: number): number {
  return Number(value.toFixed(decimals));
}

function pairFigures(pair: PairResult): PairFigures {
  const { reference, target, verdict, events, matched, series } = pair;
  const short = (value: number | null) => (value === null ? null : rounded(value, 3));
  return {
    reference,
    target,
    verdict,
    faults: pair.faults.map(({ kind }) => kind),
    events,
    matched,
    offsetMs: short(pair.offsetMs),
    jitterMs: short(pair.jitterMs),
    driftPpm: short(pair.driftPpm),
    maxErrorMs: short(pair.maxErrorMs),
    toleranceMs: rounded(pair.toleranceMs, 3),
    spanSeconds: Math.round((series.atSeconds.at(-1) ?? 0) - (series.atSeconds[0] ?? 0)),
  };
}

/** A bridge's audit and edit marks tell how the fit went, which may change for the better. */
function sketchedChannels(stream: RecordedStream): [index: number, label: string][] {
  const { header } = stream;
  if (header.format === "string" || isTimingStream(header)) return [];
  return channelsOf({
    ...header,
    channelCount: Math.min(header.channelCount, MOST_SKETCHED_CHANNELS),
  })
    .map(({ label }, index): [number, string] => [index, label])
    .filter(([index]) => index !== editChannelOf(stream));
}

async function streamFigures(recording: Recording, stream: RecordedStream): Promise<StreamFigures> {
  const { id, header, sampleCount } = stream;
  // A power of two, so that a few samples more or less leave the same indices.
  const stride = 2 ** Math.max(Math.floor(Math.log2(sampleCount / LEAST_STAMPS)), 0);
  const stampsSeconds: Record<string, number> = {};
  const channels = sketchedChannels(stream);
  const squares = new Float64Array(channels.length);
  let [seen, next] = [0, stride];
  for await (const block of recording.blocks({ streamIds: [id] })) {
    for (; next < seen + block.stampsSeconds.length; next += stride) {
      const seconds = block.stampsSeconds[next - seen]!;
      if (Number.isFinite(seconds)) stampsSeconds[next] = rounded(seconds, 5);
    }
    seen += block.stampsSeconds.length;
    for (const [at, [channel]] of channels.entries()) {
      for (const value of channelNumbers(block.values, header.channelCount, channel)) {
        if (Number.isFinite(value * value)) squares[at]! += (value * value) / sampleCount;
      }
    }
  }
  const levels = Object.fromEntries(
    channels.map(([, label], at) => [label, Number(Math.sqrt(squares[at]!).toPrecision(6))]),
  );
  const { name, nominalRateHz } = header;
  return { name, nominalRateHz, samples: sampleCount, stampsSeconds, levels };
}

export async function measureFigures(
  recording: Recording,
  check: FixturePlan["check"],
): Promise<Figures> {
  const pairs = check ? (await checkSync(recording, check)).pairs.map(pairFigures) : [];
  const streams: StreamFigures[] = [];
  for (const stream of recording.streams) streams.push(await streamFigures(recording, stream));
  return { pairs, streams };
}
