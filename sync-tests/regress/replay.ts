import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { loadBridge } from "../../bridges/devices/table.js";
import { readCapture } from "../../bridges/runtime/capture.js";
import { runFrames } from "../../bridges/runtime/run-frames.js";
import { UserError } from "../../core/errors.js";
import type { StreamInMemory } from "../../core/formats/memory-recording.js";
import { openRecording } from "../../core/formats/open.js";
import type { Recording } from "../../core/formats/recording.js";
import { splitOffArrivals } from "../../core/stream/arrivals-stream.js";
import type { Fixture } from "./fixture.js";
import { recordStreams } from "./playback.js";

/** Captures farther apart than this were not made together. */
const SAME_SESSION_SECONDS = 3600;

type Files = Pick<Fixture, "folder" | "captures" | "recording">;

async function bridgedStreams({ folder, captures = [] }: Files): Promise<StreamInMemory[]> {
  const all: StreamInMemory[] = [];
  for (const { file, ...overrides } of captures) {
    const capture = await readCapture(resolve(folder, file));
    const definition = await loadBridge(capture.options.device);
    const options = { ...capture.options, ...overrides };
    const { streams } = await runFrames(definition, options, capture.frames);
    if (!streams.some(({ blocks }) => blocks.length > 0)) {
      throw new UserError(
        `The bridge finds no samples in ${file}. Check the capture with "rerun".`,
      );
    }
    // Arrivals would shift the ids that a fixture names.
    all.push(...splitOffArrivals(streams)[0]);
  }
  const starts = all.flatMap(({ blocks }) => blocks[0]?.stampsSeconds[0] ?? []);
  const ends = all.flatMap(({ blocks }) => blocks.at(-1)?.stampsSeconds.at(-1) ?? []);
  if (Math.max(...starts) - Math.min(...ends) > SAME_SESSION_SECONDS && captures.length > 1) {
    throw new UserError("The captures were not made together. Give each session its own fixture.");
  }
  return all;
}

/** Gives `work` a fixture's recording: its own, or the one that today's code makes of its captures. */
export async function withReplay<T>(
  files: Files,
  work: (recording: Recording) => Promise<T>,
): Promise<T> {
  const useFile = async (path: string): Promise<T> => {
    const recording = await openRecording(path);
    return work(recording).finally(() => recording.close());
  };
  if (files.recording !== undefined) return useFile(resolve(files.folder, files.recording));
  const scratch = await mkdtemp(join(tmpdir(), "driftlock-regress-"));
  try {
    const path = join(scratch, "replay.xdf");
    await recordStreams(await bridgedStreams(files), path);
    return await useFile(path);
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}
