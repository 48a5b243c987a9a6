import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { isGzipName, withTemporaryFile } from "../../files.js";
import { writeWhole, type OutputOptions } from "../../output-files.js";
import type { OnProgress } from "../../progress.js";
import type { StreamHeader } from "../../stream/header.js";
import type { XdfEncoder } from "./encoder.js";
import { wholeXml } from "./file-header.js";
import type { XdfVisitor } from "./parser.js";
import { findParts } from "./parts.js";
import { footerCount, scanXdf, type Scan } from "./scan.js";
import { openSourceFile, type SourceFile } from "./source.js";
import { visitInSteps } from "./visit.js";
import { damageWarnings } from "./warnings.js";
import { writeXdfFile } from "./write.js";

export interface RepairReport {
  /** The files that were read. */
  parts: string[];
  /** Which parts were joined or left out, each a sentence. */
  notes: string[];
  /** What was damaged or missing, each a sentence. Empty for a whole file. */
  losses: string[];
  skippedBytes: number;
  /** `lostSamples` is null where no footer says how many there were. */
  streams: { id: number; name: string; samples: number; lostSamples: number | null }[];
}

interface JoinedStream {
  id: number;
  header: StreamHeader;
  samples: number;
  lostSamples: number | null;
  lastOffsetSeconds?: number;
}

const LAYOUT = ["name", "type", "format", "channelCount", "nominalRateHz"] as const;

/** Gives each stream of a part its place in the result. A restarted recorder numbers them anew. */
function placeStreams(scan: Scan, joined: JoinedStream[]): Map<number, JoinedStream> {
  const places = new Map<number, JoinedStream>();
  const free = new Set(joined);
  const streams = [...scan.streams.values()];
  for (const identity of [["uid"], ["sourceId", "hostname"]] as const) {
    const isSame = (a: { header: StreamHeader }) => (b: { header: StreamHeader }) =>
      [...LAYOUT, ...identity].every((field) => a.header[field] === b.header[field]);
    const unplaced = streams.filter(({ id }) => !places.has(id));
    for (const stream of unplaced) {
      const [earlier, ...twins] = [...free].filter(isSame(stream));
      // Streams that cannot be told apart may be two participants, so they stay apart.
      if (!earlier || twins.length > 0 || unplaced.filter(isSame(stream)).length > 1) continue;
      free.delete(earlier);
      places.set(stream.id, earlier);
    }
  }
  for (const stream of streams) {
    const { header, survey } = stream;
    if (!places.has(stream.id)) {
      const isTaken = joined.some(({ id }) => id === stream.id);
      const id = isTaken ? Math.max(...joined.map((each) => each.id)) + 1 : stream.id;
      joined.push({ id, header, samples: 0, lostSamples: 0 });
      places.set(stream.id, joined.at(-1)!);
    }
    const [place, counted] = [places.get(stream.id)!, footerCount(stream)];
    place.samples += survey.count;
    place.lostSamples =
      counted === undefined || place.lostSamples === null
        ? null
        : place.lostSamples + Math.max(counted - survey.count, 0);
  }
  return places;
}

function copier(encoder: XdfEncoder, places: Map<number, JoinedStream>): XdfVisitor {
  const measured = new Set<number>();
  return {
    onSamples: (id, samples) =>
      encoder.addPacked(places.get(id)!.id, samples.stampsSeconds, samples.packed()),
    onClockOffset(id, offset) {
      const place = places.get(id)!;
      // A part begins with a copy of the last measurement of the one before.
      const isCopy = !measured.has(id) && offset.senderSeconds === place.lastOffsetSeconds;
      if (!isCopy) encoder.addClockOffset(place.id, offset);
      measured.add(id);
      place.lastOffsetSeconds = offset.senderSeconds;
    },
  };
}

/** Copies all that is readable, as it is and in its order, and adds true footers. */
async function copyParts(
  paths: readonly string[],
  output: string,
  gzip: boolean,
  onProgress?: OnProgress,
): Promise<Omit<RepairReport, "parts" | "notes">> {
  const pass = (index: number) => (fraction: number) =>
    onProgress?.((index + fraction) / (2 * paths.length));
  const parts: { file: SourceFile; scan: Scan; places: Map<number, JoinedStream> }[] = [];
  const files: SourceFile[] = [];
  const joined: JoinedStream[] = [];
  try {
    for (const [index, path] of paths.entries()) {
      const file = await openSourceFile(path);
      files.push(file);
      const scan = await scanXdf(file, pass(index));
      parts.push({ file, scan, places: placeStreams(scan, joined) });
    }
    const fileHeaderXml = wholeXml(parts[0]!.scan.fileHeaderXml);
    await writeXdfFile(output, { gzip, fileHeaderXml }, async (encoder, pace) => {
      for (const { id, header } of joined) encoder.addStream(id, header);
      for (const [index, { file, places }] of parts.entries()) {
        const steps = visitInSteps(file, copier(encoder, places), pass(paths.length + index));
        while (!(await steps.next()).done) await pace();
      }
    });
  } finally {
    await Promise.all(files.map((file) => file.close()));
  }
  return {
    losses: parts.flatMap(({ file, scan }) =>
      damageWarnings(scan).map((text) => (parts.length > 1 ? `${file.path}: ${text}` : text)),
    ),
    skippedBytes: parts.reduce((sum, { scan }) => sum + scan.damagedBytes, 0),
    streams: joined.map(({ id, header, samples, lostSamples }) => ({
      id,
      name: header.name,
      samples,
      lostSamples,
    })),
  };
}

/** Makes one whole file of a damaged one and its later parts; see `findParts` for `join`. */
export async function repairXdf(
  input: string,
  output: string,
  options: OutputOptions & { join?: boolean; onProgress?: OnProgress } = {},
): Promise<RepairReport> {
  const { paths, notes } = await findParts(input, options.join);
  const report = await writeWhole(output, { ...options, inputs: paths }, (temporaryPath) =>
    copyParts(paths, temporaryPath, isGzipName(output), options.onProgress),
  );
  return { parts: paths, notes, ...report };
}

/** Lets `work` read parts as one file, which is made in `folder` for that long. */
export function withJoined<Result>(
  paths: readonly string[],
  folder: string,
  work: (path: string, losses: string[]) => Promise<Result>,
  onProgress?: OnProgress,
): Promise<Result> {
  if (paths.length === 1) return work(paths[0]!, []);
  const path = join(folder, `.joined-${randomBytes(4).toString("hex")}.xdf`);
  return withTemporaryFile(path, async () => {
    const { losses } = await copyParts(paths, path, false, onProgress);
    return work(path, losses);
  });
}
