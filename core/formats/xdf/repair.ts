import { writeWhole, type OutputOptions } from "../../files.js";
import type { OnProgress } from "../../progress.js";
import type { XdfVisitor } from "./parser.js";
import { footerCount, scanXdf } from "./scan.js";
import { openSourceFile } from "./source.js";
import { visitInSteps } from "./visit.js";
import { damageWarnings } from "./warnings.js";
import { isGzipName, writeXdfFile } from "./write.js";
import { wholeXml } from "./file-header.js";

export interface RepairReport {
  /** What was damaged or missing, each a sentence. Empty for a whole file. */
  losses: string[];
  skippedBytes: number;
  /** `lostSamples` is null where no footer says how many there were. */
  streams: { id: number; name: string; samples: number; lostSamples: number | null }[];
}

/** Copies all that is readable, as it is and in its order, and adds true footers. */
export async function repairXdf(
  input: string,
  output: string,
  options: OutputOptions & { onProgress?: OnProgress } = {},
): Promise<RepairReport> {
  const file = await openSourceFile(input);
  const half = (done: number) => (fraction: number) => options.onProgress?.(done + fraction / 2);
  try {
    return await writeWhole(output, { ...options, inputs: [input] }, async (temporaryPath) => {
      const scan = await scanXdf(file, half(0));
      const fileOptions = { gzip: isGzipName(output), fileHeaderXml: wholeXml(scan.fileHeaderXml) };
      await writeXdfFile(temporaryPath, fileOptions, async (encoder, pace) => {
        const copier: XdfVisitor = {
          onStream: (id, header) => encoder.addStream(id, header),
          onSamples: (id, samples) =>
            encoder.addPacked(id, samples.stampsSeconds, samples.packed()),
          onClockOffset: (id, offset) => encoder.addClockOffset(id, offset),
        };
        const steps = visitInSteps(file, copier, half(0.5));
        while (!(await steps.next()).done) await pace();
      });
      const streams = [...scan.streams.values()].map((stream) => {
        const [samples, counted] = [stream.survey.count, footerCount(stream)];
        const lostSamples = counted === undefined ? null : Math.max(counted - samples, 0);
        return { id: stream.id, name: stream.header.name, samples, lostSamples };
      });
      return { losses: damageWarnings(scan), skippedBytes: scan.damagedBytes, streams };
    });
  } finally {
    await file.close();
  }
}
