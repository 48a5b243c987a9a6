import { setMaxListeners } from "node:events";
import { basename } from "node:path";
import { z } from "zod";
import { sleep } from "../../../core/clock.js";
import { UserError, messageOf } from "../../../core/errors.js";
import { openRecording } from "../../../core/formats/open.js";
import { TIME_UNITS } from "../../../core/text/time-units.js";
import {
  STAMP_KINDS,
  type RecordedStream,
  type Recording,
} from "../../../core/formats/recording.js";
import { selectStream } from "../../../core/stream/select-stream.js";
import { sliceBlock, type SampleBlock } from "../../../core/stream/samples.js";
import type { BridgeDefinition, Link } from "../../runtime/device.js";
import { blockFrame, headerFrame } from "../../runtime/relay-frames.js";
import { createReplayDecoder } from "./protocol.js";
import { planReplay, type Track } from "./schedule.js";

/** Samples that fall due within this time are sent together. */
const BATCH_SECONDS = 0.005;

const replaySettings = z.strictObject({
  file: z.string().min(1).describe("the recording to play"),
  stream: z.array(z.string().min(1)).default([]).describe("play only this stream, by name or #id"),
  speed: z.number().min(0.01).max(1000).default(1).describe("how many times faster than recorded"),
  loop: z.boolean().default(false).describe("start again at the end"),
  waitSeconds: z
    .number()
    .min(0)
    .max(3600)
    .default(3)
    .describe("how long other programs have to connect before the first sample"),
  stamps: z
    .enum(STAMP_KINDS)
    .exclude(["raw"])
    .default("synced")
    .describe("which time stamps to follow"),
  keepSpacing: z
    .boolean()
    .default(false)
    .describe(
      "keep the recorded spacing of the time stamps at any speed; they then differ from the LSL clock",
    ),
  timeColumn: z.string().min(1).optional().describe("the column of times in a CSV file"),
  timeUnit: z.enum(TIME_UNITS).optional().describe("the unit of that column"),
  inputRate: z
    .number()
    .positive()
    .optional()
    .describe("the rate in Hz of a CSV file that has no times"),
});
type Settings = z.output<typeof replaySettings>;

interface Playback {
  recording: Recording;
  settings: Settings;
  link: Link;
  startHostSeconds: number;
  passSeconds: number;
}

function chooseStreams(recording: Recording, settings: Settings): RecordedStream[] {
  const named = settings.stream.map((selector) => selectStream(recording.streams, selector));
  const chosen = [...new Set(named.length > 0 ? named : recording.streams)].filter(
    ({ header }) => header.channelCount > 0,
  );
  if (chosen.some(({ sampleCount }) => sampleCount > 0)) return chosen;
  const what = named.length > 0 ? "The chosen streams contain" : `${settings.file} contains`;
  throw new UserError(`${what} no samples to play. Check the contents with "driftlock info".`);
}

/** `block` is stamped in the recording's seconds since the start of the replay. */
async function playBlock(
  playback: Playback,
  index: number,
  block: SampleBlock,
  endSeconds: number,
): Promise<void> {
  const { link, startHostSeconds, settings } = playback;
  const { stampsSeconds } = block;
  const stampSpeed = settings.keepSpacing ? 1 : settings.speed;
  // A wild stamp beyond the stream's end must not hold up those behind it.
  const secondsUntil = (sample: number, nowHostSeconds: number): number =>
    stampsSeconds[sample]! <= endSeconds
      ? startHostSeconds + stampsSeconds[sample]! / settings.speed - nowHostSeconds
      : 0;
  for (let from = 0, to = 0; from < stampsSeconds.length && !link.signal.aborted; from = to) {
    const nowHostSeconds = link.clock.nowSeconds();
    while (to < stampsSeconds.length && secondsUntil(to, nowHostSeconds) <= 0) to++;
    if (to > from) {
      const due = sliceBlock(block, from, to);
      const onHost = due.stampsSeconds.map((seconds) => startHostSeconds + seconds / stampSpeed);
      link.receive(blockFrame(index, { stampsSeconds: onHost, values: due.values }));
    }
    if (to === stampsSeconds.length) return;
    await sleep(link.clock, Math.max(secondsUntil(to, nowHostSeconds), BATCH_SECONDS), link.signal);
  }
}

/** Each stream is read by itself, as a file need not hold its streams in the order of time. */
async function playTrack(
  playback: Playback,
  { stream, originSeconds }: Track,
  index: number,
): Promise<void> {
  const { recording, settings, link, passSeconds } = playback;
  for (let pass = 0; stream.sampleCount > 0 && (pass === 0 || settings.loop); pass++) {
    const passStartSeconds = pass * passSeconds;
    for await (const block of recording.blocks({
      streamIds: [stream.id],
      stamps: settings.stamps,
    })) {
      const stampsSeconds = block.stampsSeconds.map(
        (seconds) => seconds - originSeconds + passStartSeconds,
      );
      await playBlock(
        playback,
        index,
        { stampsSeconds, values: block.values },
        passStartSeconds + passSeconds,
      );
      if (link.signal.aborted) return;
    }
    // Timers and signals get their turn even if a whole pass was already due.
    await sleep(link.clock, 0, link.signal);
    if (link.signal.aborted) return;
  }
}

async function play(recording: Recording, settings: Settings, link: Link): Promise<void> {
  const { tracks, passSeconds } = planReplay(chooseStreams(recording, settings));
  for (const warning of recording.warnings) link.notice(warning);
  for (const [index, { stream, isMoved }] of tracks.entries()) {
    const name = stream.header.name || `stream-${stream.id}`;
    // Not the recorded source id, or an inlet might take the replay for the device itself.
    const sourceId = `${basename(settings.file)}-${stream.id}`;
    link.receive(headerFrame(index, { ...stream.header, name, sourceId }));
    if (isMoved)
      link.notice(`"${name}" uses a different clock, so it starts with the first sample.`);
  }
  const length = `${(passSeconds / settings.speed).toFixed(1)} s${settings.loop ? ", in a loop" : ""}`;
  link.notice(`The replay starts in ${settings.waitSeconds} s and takes ${length}.`);
  const startHostSeconds = link.clock.nowSeconds() + settings.waitSeconds;
  const playback = { recording, settings, link, startHostSeconds, passSeconds };
  // Each stream sleeps on the signal, and Node takes more than ten for a leak.
  setMaxListeners(0, link.signal);
  await Promise.all(
    tracks.map((track, index) =>
      // A rejection would be taken for a lost device, and all would be played again.
      playTrack(playback, track, index).catch((error: unknown) =>
        link.notice(`"${track.stream.header.name}" ends early: ${messageOf(error)}`),
      ),
    ),
  );
}

export const bridge: BridgeDefinition<Settings> = {
  settings: replaySettings,
  example: { file: "session.xdf", speed: 2, loop: true },
  createDecoder: createReplayDecoder,
  async connect(settings, link) {
    const recording = await openRecording(settings.file, {
      password: process.env.DRIFTLOCK_PASSWORD || undefined,
      timeColumn: settings.timeColumn,
      timeUnit: settings.timeUnit,
      rateHz: settings.inputRate,
    });
    try {
      await play(recording, settings, link);
    } finally {
      await recording.close();
    }
  },
};
