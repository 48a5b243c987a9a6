import { rmSync } from "node:fs";
import { mkdtemp } from "node:fs/promises";
import { dirname, join } from "node:path";
import { explainFileError } from "../../core/files.js";
import { outputFormatOf } from "../../core/formats/formats.js";
import type { RecordedStream, Recording } from "../../core/formats/recording.js";
import { checkSaveable, saveRecording, type SaveOptions } from "../../core/formats/save.js";
import { openXdf } from "../../core/formats/xdf/read.js";
import { writeXdfFile } from "../../core/formats/xdf/write.js";
import { keepsItsRate } from "../../core/sampling/limits.js";
import { setting } from "../../core/setting-names.js";
import { Processor, type DerivationReport, type DerivedBlock } from "../processing/processor.js";
import type { ProcessingSettings } from "../processing/settings.js";
import { headerOf } from "../../core/stream/header.js";
import { chooseJobs, type Job, type StreamChoice } from "./choose.js";

export interface CleanOptions
  extends StreamChoice, Pick<SaveOptions, "inputs" | "overwrite" | "password" | "onProgress"> {
  /** Copies the recording's own streams too. Default: where the format holds streams of any kind. */
  raw?: boolean;
  /** Dejitters the stamps that the derived streams are made from. */
  smoothed?: boolean;
}

export interface CleanResult {
  paths: string[];
  derived: DerivationReport[];
  /** Whether the output also holds the recording's own streams. */
  holdsRaw: boolean;
  warnings: string[];
}

/** The share of the progress shown that goes to processing. Saving takes the rest. */
const PROCESSING_SHARE = 0.8;

interface Task extends Job {
  processor: Processor;
  /** That of its first output. The others follow. */
  firstId: number;
}

function holdsAllStreams(path: string): boolean {
  const format = outputFormatOf(path);
  return !format?.holdsOneStream && !format?.alwaysLoses;
}

function tasksOf(jobs: readonly Job[], { streams }: Recording): Task[] {
  const highestId = Math.max(...streams.map(({ id }) => id));
  // An id has 32 bits, and some recorders draw theirs at random.
  const count = jobs.flatMap(({ plan }) =>
    plan.derivations.flatMap(({ outputs }) => outputs),
  ).length;
  let nextId = highestId + count < 2 ** 32 ? highestId + 1 : 1;
  while (streams.some(({ id }) => id >= nextId && id < nextId + count)) nextId++;
  return jobs.map((job) => {
    const processor = new Processor(job.source, job.plan.derivations, job.stream.sampling);
    nextId += processor.outputs.length;
    return { ...job, processor, firstId: nextId - processor.outputs.length };
  });
}

/** Writers may read a stream several times, so it is computed once, into a file. */
function deriveInto(
  path: string,
  tasks: readonly Task[],
  recording: Recording,
  options: CleanOptions,
): Promise<void> {
  return writeXdfFile(path, {}, async (encoder, pace) => {
    const add = ({ firstId }: Task, blocks: DerivedBlock[]) =>
      blocks.forEach((block) => encoder.addBlock(firstId + block.output, block));
    for (const { processor, firstId } of tasks) {
      processor.outputs.forEach((spec, output) =>
        encoder.addStream(firstId + output, headerOf(spec)),
      );
    }
    const blocks = recording.blocks({
      streamIds: tasks.map(({ stream }) => stream.id),
      stamps: options.smoothed ? "smoothed" : "synced",
      onProgress: (done) => options.onProgress?.(PROCESSING_SHARE * done),
    });
    for await (const block of blocks) {
      const task = tasks.find(({ stream }) => stream.id === block.streamId)!;
      add(task, task.processor.push(block));
      await pace();
    }
    for (const task of tasks) add(task, task.processor.flush());
  });
}

function together(recording: Recording, derived: Recording, tasks: readonly Task[]): Recording {
  const onSourceClock = (stream: RecordedStream): RecordedStream => {
    const { clockOffsets, onForeignClock } = tasks.findLast(
      ({ firstId }) => firstId <= stream.id,
    )!.stream;
    return { ...stream, clockOffsets, onForeignClock };
  };
  return {
    format: recording.format,
    fileHeaderXml: recording.fileHeaderXml,
    streams: [...recording.streams, ...derived.streams.map(onSourceClock)],
    warnings: [],
    async *blocks(options = {}) {
      for (const part of [recording, derived]) {
        const streamIds = part.streams
          .map(({ id }) => id)
          .filter((id) => options.streamIds?.includes(id) ?? true);
        // What is derived is on the recorder's clock already.
        const stamps = part === derived ? "raw" : options.stamps;
        if (streamIds.length > 0) yield* part.blocks({ ...options, streamIds, stamps });
      }
    },
    close: () => derived.close(),
  };
}

function rateWarnings({ stream, source }: Task): string[] {
  const { header, effectiveRateHz } = stream;
  const rate = `${Number(source.rateHz.toPrecision(5))} Hz`;
  const remedy = `Check that, and give the right rate with ${setting("inputRate")}.`;
  if (effectiveRateHz !== null && !keepsItsRate(source.rateHz, effectiveRateHz)) {
    return [
      `"${header.name}" was processed at ${rate}, which its time stamps do not confirm. ${remedy}`,
    ];
  }
  if (header.nominalRateHz > 0 || source.rateHz !== effectiveRateHz) return [];
  return [
    `"${header.name}" declares no rate, so it was processed at its mean rate of ${rate}. ${remedy}`,
  ];
}

/** Derives streams from a recording, and saves them in the format that the extension names. */
export async function cleanRecording(
  recording: Recording,
  path: string,
  settings: ProcessingSettings = {},
  options: CleanOptions = {},
): Promise<CleanResult> {
  const { inputs, overwrite, password, onProgress, raw = holdsAllStreams(path) } = options;
  await checkSaveable(path, { inputs, overwrite, password });
  const { jobs, warnings } = chooseJobs(recording.streams, settings, options);
  const tasks = tasksOf(jobs, recording);
  // Beside the output, since a temporary folder may be too small, or in memory.
  const folder = await mkdtemp(join(dirname(path), ".driftlock-clean-")).catch((error: unknown) => {
    throw explainFileError(error, "write", path);
  });
  const removeFolder = (): void => rmSync(folder, { recursive: true, force: true });
  process.once("exit", removeFolder);
  let derived: Recording | undefined;
  try {
    const derivedPath = join(folder, "derived.xdf");
    await deriveInto(derivedPath, tasks, recording, options);
    derived = await openXdf(derivedPath);
    const saved = await saveRecording(together(recording, derived, tasks), path, {
      inputs,
      overwrite,
      password,
      streamIds: raw ? undefined : derived.streams.map(({ id }) => id),
      onProgress: (done) => onProgress?.(PROCESSING_SHARE + (1 - PROCESSING_SHARE) * done),
    });
    return {
      paths: saved.paths,
      derived: tasks.flatMap(({ processor }) => processor.report()),
      holdsRaw: raw,
      warnings: [...warnings, ...tasks.flatMap(rateWarnings), ...saved.warnings],
    };
  } finally {
    await derived?.close();
    process.off("exit", removeFolder);
    removeFolder();
  }
}
