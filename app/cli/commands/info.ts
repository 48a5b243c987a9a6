import type { Command } from "commander";
import type { RecordedStream, Recording } from "../../../core/formats/recording.js";
import { fileFactsOf } from "../../../core/formats/xdf/file-header.js";
import { rateFigure } from "../../../core/sampling/rate.js";
import { channelsOf } from "../../../core/stream/channels.js";
import { provenanceOf } from "../../../core/stream/provenance.js";
import { findText } from "../../../core/stream/xml.js";
import { counted, figure } from "../../../core/wording.js";
import { MAX_JUMPS_PER_STREAM, findJumps, type Jump } from "../../../recorder/jumps.js";
import { addTableOptions, tableOptionsOf, withRecording, type TableFlags } from "../input.js";
import { addExamples, jsonOption } from "../options.js";
import { print, printJson, table } from "../output.js";

interface InfoFlags {
  json?: boolean;
  channels?: boolean;
  jumps?: boolean;
}

function describeStream(stream: RecordedStream, withChannels = false) {
  const { header, sampleCount, effectiveRateHz, sampling } = stream;
  const steps = sampleCount - 1;
  return {
    id: stream.id,
    name: header.name,
    type: header.type,
    format: header.format,
    channels: header.channelCount,
    nominalRate: header.nominalRateHz,
    effectiveRate: effectiveRateHz,
    rateDoubt: sampling?.rateDoubtHz,
    samples: sampleCount,
    first: stream.firstSeconds,
    last: stream.lastSeconds,
    // How late the last sample is for an analysis that counts samples at the nominal rate.
    rateErrorMs:
      effectiveRateHz && header.nominalRateHz > 0
        ? (steps / effectiveRateHz - steps / header.nominalRateHz) * 1000
        : null,
    gaps: sampling?.gapCount ?? 0,
    gapSeconds: sampling?.gapSeconds ?? 0,
    missingSamples: sampling?.missingSamples ?? 0,
    host: header.hostname,
    sourceId: header.sourceId,
    clockOffsets: stream.clockOffsets.length,
    onForeignClock: stream.onForeignClock ?? false,
    emulated: provenanceOf(header).emulated ?? false,
    note: findText(header.desc, "note"),
    channelList: withChannels ? channelsOf(header) : undefined,
  };
}

async function describe(recording: Recording, flags: InfoFlags) {
  return {
    format: recording.format,
    ...fileFactsOf(recording.fileHeaderXml),
    streams: recording.streams.map((stream) => describeStream(stream, flags.channels)),
    jumps: flags.jumps ? await findJumps(recording) : undefined,
    warnings: recording.warnings,
  };
}

type Info = Awaited<ReturnType<typeof describe>>;

/** The error follows from the rate, so it is shown only with it. */
function rateCells({ effectiveRate, rateDoubt, rateErrorMs }: Info["streams"][number]): string[] {
  const rate = rateFigure(effectiveRate, rateDoubt, 4);
  return rate === undefined ? ["-", "-"] : [rate, figure(rateErrorMs, 1)];
}

function streamTable(streams: Info["streams"]): string {
  const heading =
    "id,name,type,host,format,channels,nominal Hz,true Hz,error ms,samples,gaps,first s,last s";
  const rows = streams.map((stream) => [
    `#${stream.id}`,
    stream.name,
    stream.type,
    stream.host,
    stream.format,
    String(stream.channels),
    stream.nominalRate > 0 ? String(+stream.nominalRate.toFixed(4)) : "irregular",
    ...rateCells(stream),
    String(stream.samples),
    stream.gaps > 0 ? `${stream.gaps} (${stream.missingSamples} samples)` : "0",
    figure(stream.first, 3),
    figure(stream.last, 3),
  ]);
  return table([heading.split(","), ...rows]);
}

function jumpTable(jumps: readonly Jump[]): string {
  if (jumps.length === 0) return "No stream has a jump in its time stamps.";
  const step = (pair: number[]) => pair.map((seconds) => figure(seconds, 3)).join(" to ");
  return table([
    ["stream", "sample", "raw s", "synced s", "counter step", "cause"],
    ...jumps.map(({ streamId, sample, raw, synced, counterStep, cause }) => [
      `#${streamId}`,
      String(sample),
      step(raw),
      step(synced),
      figure(counterStep, 0),
      cause,
    ]),
  ]);
}

function printInfo(
  path: string,
  { format, date, description, wallClock, streams, jumps }: Info,
): void {
  print(`${path}: ${format}, ${counted(streams.length, "stream")}`);
  if (description) print(description);
  if (wallClock) {
    const { lslSeconds, localTime, timeZone } = wallClock;
    print(`LSL time ${figure(lslSeconds, 3)} s was ${localTime} (${timeZone}).`);
  } else if (date) print(`Recorded ${date}.`);
  print(`\n${streamTable(streams)}`);
  const emulated = streams.filter((stream) => stream.emulated).map(({ id }) => `#${id}`);
  if (emulated.length > 0) print(`\nFrom emulated devices, not real ones: ${emulated.join(", ")}.`);
  for (const { id, note, channelList } of streams) {
    if (note) print(`\n#${id}: ${note}`);
    const rows = channelList?.map(({ label, type, unit }, index) => [
      `${index}`,
      label,
      type ?? "",
      unit ?? "",
    ]);
    if (rows) print(`\n${table([[`#${id}`, "label", "type", "unit"], ...rows])}`);
  }
  if (jumps) print(`\n${jumpTable(jumps)}`);
}

export function define(command: Command): void {
  addTableOptions(command)
    .argument("<file>", "a recording")
    .option("--channels", "list each stream's channels")
    .option(
      "--jumps",
      `locate jumps in the time stamps, up to ${MAX_JUMPS_PER_STREAM} for each stream`,
    )
    .addOption(jsonOption())
    .action(async (path: string, flags: InfoFlags & TableFlags) => {
      const info = await withRecording(
        path,
        (recording) => describe(recording, flags),
        tableOptionsOf(flags),
      );
      if (flags.json) printJson(info);
      else printInfo(path, info);
    });
  addExamples(command, "info session.xdf", "info session.xdf --channels --jumps");
}
