import { UserError } from "../../errors.js";
import type { OnProgress } from "../../progress.js";
import type { StreamHeader } from "../../stream/header.js";
import { isMarkerStream } from "../../stream/stream-kinds.js";
import { EncodingSurvey } from "../../text/decode.js";
import { fitClockParts, type ClockPart, type PlacedOffset } from "./clock-sync.js";
import type { Damage, SamplesInFile, XdfVisitor } from "./parser.js";
import type { SourceFile } from "./source.js";
import { StampSurvey, surveyOptionsOf } from "../../sampling/survey.js";
import { visit } from "./visit.js";

export interface ScannedStream {
  id: number;
  header: StreamHeader;
  lostItsDesc: boolean;
  survey: StampSurvey;
  offsets: PlacedOffset[];
  clockParts: ClockPart[];
  /** All samples of a small marker stream, which spares a pass through the file. */
  keptChunks?: SamplesInFile[];
  /** Only a footer that is whole. */
  footerXml?: string;
}

export interface Scan {
  fileHeaderXml?: string;
  streams: Map<number, ScannedStream>;
  refusals: string[];
  encoding: EncodingSurvey;
  /** The first few places, and the totals of all. */
  damage: Damage[];
  damagedPlaces: number;
  damagedBytes: number;
}

const MAX_LISTED_DAMAGE = 10;
/** For the kept chunks of all streams, each counted with what its objects take. */
const KEPT = { mostBytes: 4 * 1024 * 1024, bytesPerChunk: 512 };

function scanner(scan: Scan): XdfVisitor {
  const { streams } = scan;
  let keptBytes = 0;
  const keep = (stream: ScannedStream, samples: SamplesInFile) => {
    keptBytes += KEPT.bytesPerChunk + samples.packed().length + samples.stampsSeconds.byteLength;
    if (keptBytes > KEPT.mostBytes) return void delete stream.keptChunks;
    const bytes = Buffer.from(samples.packed());
    stream.keptChunks!.push({ stampsSeconds: samples.stampsSeconds.slice(), packed: () => bytes });
  };
  return {
    onFileHeader: (xml) => void (scan.fileHeaderXml ??= xml),
    onStream(id, header, lostItsDesc) {
      const survey = new StampSurvey(surveyOptionsOf(header));
      const keptChunks = isMarkerStream({ header }) ? [] : undefined;
      streams.set(id, { id, header, lostItsDesc, survey, offsets: [], clockParts: [], keptChunks });
    },
    onRefusedStream: (id, reason) => scan.refusals.push(`Stream #${id} cannot be read: ${reason}.`),
    onSamples(id, samples) {
      const stream = streams.get(id)!;
      stream.survey.add(samples.stampsSeconds);
      if (stream.keptChunks) keep(stream, samples);
    },
    onClockOffset(id, offset) {
      const { offsets, survey } = streams.get(id)!;
      offsets.push({ ...offset, samplesBefore: survey.count });
    },
    onFooter(id, xml) {
      if (xml.includes("</info>")) streams.get(id)!.footerXml = xml;
    },
    onText: (bytes) => scan.encoding.add(bytes),
    onDamage(damage) {
      if (scan.damagedPlaces++ < MAX_LISTED_DAMAGE) scan.damage.push(damage);
      scan.damagedBytes += damage.byteCount;
    },
  };
}

/** The first pass: everything but the values. Counts come from the data, never from footers. */
export async function scanXdf(file: SourceFile, onProgress?: OnProgress): Promise<Scan> {
  const scan: Scan = {
    streams: new Map(),
    refusals: [],
    encoding: new EncodingSurvey(),
    damage: [],
    damagedPlaces: 0,
    damagedBytes: 0,
  };
  await visit(file, scanner(scan), onProgress);
  const [damage] = scan.damage;
  if (scan.streams.size === 0 && (damage || scan.refusals.length > 0)) {
    const cause = scan.refusals[0] ?? `At byte ${damage!.fromByte}, ${damage!.reason}.`;
    throw new UserError(
      `${file.path} contains no readable stream. ${cause} Look for another copy.`,
    );
  }
  for (const stream of scan.streams.values())
    stream.clockParts = fitClockParts(stream.offsets, stream.survey.sampling());
  return scan;
}

/** How many samples the stream's writer says that it wrote. */
export function footerCount({ footerXml = "" }: ScannedStream): number | undefined {
  const digits = /<sample_count>\s*(\d+)\s*</.exec(footerXml)?.[1];
  return digits === undefined ? undefined : Number(digits);
}
