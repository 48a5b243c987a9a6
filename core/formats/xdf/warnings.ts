import { keepsItsRate } from "../../sampling/limits.js";
import { samplingWarnings } from "../../sampling/warnings.js";
import type { RecordedStream } from "../recording.js";
import type { Damage } from "./parser.js";
import { footerCount, type Scan, type ScannedStream } from "./scan.js";

const MAX_LISTED_PARTS = 10;

function nameOf({ id, header }: Pick<RecordedStream, "id" | "header">): string {
  return `#${id} ${JSON.stringify(header.name)}`;
}

function describeDamage({ fromByte, byteCount, reason, isAtEnd }: Damage): string {
  return isAtEnd
    ? `The file is truncated or damaged at byte ${fromByte} (${reason}): the last ${byteCount} bytes are unreadable, and whatever followed is lost.`
    : `The file is damaged at byte ${fromByte} (${reason}): ${byteCount} bytes were skipped, with any samples in them.`;
}

/** What is missing from the file itself, and so what a repair can report as lost. */
export function damageWarnings(scan: Scan): string[] {
  const warnings = [...scan.damage.map(describeDamage), ...scan.refusals];
  if (scan.damagedPlaces > scan.damage.length) {
    warnings.push(
      `In all, ${scan.damagedBytes} bytes in ${scan.damagedPlaces} places are damaged.`,
    );
  }
  const streams = [...scan.streams.values()];
  for (const stream of streams) {
    const missing = (footerCount(stream) ?? 0) - stream.survey.count;
    if (missing > 0) {
      warnings.push(
        `Stream ${nameOf(stream)} is missing ${missing} samples, according to the count in its footer.`,
      );
    }
    if (stream.lostItsDesc) {
      warnings.push(`Stream ${nameOf(stream)} has a malformed description, which is left out.`);
    }
  }
  const unclosed = streams.filter(({ footerXml }) => !footerXml);
  if (unclosed.length > 0) {
    warnings.push(
      `The recording was not closed properly: there is no footer for ${unclosed.map(nameOf).join(", ")}.`,
    );
  }
  return warnings;
}

function describeResets({ clockParts, survey }: ScannedStream, starts: readonly number[]): string {
  const parts = clockParts.slice(0, MAX_LISTED_PARTS).map(({ offsetSeconds }, index) => {
    const [from, to] = [starts[index] ?? survey.count, starts[index + 1] ?? survey.count];
    const samples = to > from ? `samples ${from} to ${to - 1}` : "no samples";
    return `${samples} (offset ${offsetSeconds.toFixed(3)} s)`;
  });
  return `had its clock reset. Each of ${clockParts.length} parts is synchronized separately: ${parts.join(", ")}`;
}

/** `ofStamps` are those of `all` that say no more than the figures of `stream` do. */
export function timingWarnings(
  scanned: ScannedStream,
  stream: RecordedStream,
  partStarts: readonly number[],
): { all: string[]; ofStamps: string[] } {
  const { survey, clockParts, header, offsets } = scanned;
  if (survey.count === 0) return { all: [], ofStamps: [] };
  const { effectiveRateHz } = stream;
  // A sender that closes can leave liblsl with a last sample and offset that nobody sent.
  const hasPhantom =
    clockParts.length > 1 &&
    clockParts.at(-1)!.first === clockParts.at(-1)!.last &&
    survey.count > (footerCount(scanned) ?? Infinity);
  const sentences = (...findings: (string | false | undefined)[]) =>
    findings.flatMap((finding) => (finding ? [`Stream ${nameOf(scanned)} ${finding}.`] : []));
  const ofClock = sentences(
    clockParts.length === 0 &&
      "has no clock measurements, so its time stamps stay on the sender's clock",
    clockParts.length > 1 && describeResets(scanned, partStarts),
    clockParts.length === 1 &&
      offsets.length - clockParts[0]!.count > 1 &&
      `has ${offsets.length - clockParts[0]!.count} clock measurements that do not fit its samples, which are ignored`,
  );
  const ofStamps = sentences(
    stream.onForeignClock &&
      `has time stamps around ${survey.sampling().firstSeconds!.toFixed(0)} s, but its ` +
        `clock was measured around ${clockParts[0]!.first.senderSeconds.toFixed(0)} s. ` +
        "The sender did not use the LSL clock, so it cannot be aligned with other streams",
    header.nominalRateHz > 0 &&
      effectiveRateHz !== null &&
      !keepsItsRate(header.nominalRateHz, effectiveRateHz) &&
      `declares ${header.nominalRateHz} Hz but delivers ${effectiveRateHz.toPrecision(4)} Hz, so its time stamps are never smoothed`,
    ...samplingWarnings(stream.sampling!),
  );
  const ofEnd = sentences(
    hasPhantom &&
      "ends with a sample that its footer does not count, which may never have been sent",
  );
  return { all: [...ofClock, ...ofStamps, ...ofEnd], ofStamps };
}
