import { memoryRecording, type StreamInMemory } from "../../core/formats/memory-recording.js";
import { saveRecording } from "../../core/formats/save.js";
import { scratchPath } from "../support/scratch.js";

/** Saves the streams as an XDF file, and gives its path. */
export async function saved(streams: StreamInMemory[], name = "bench.xdf") {
  const path = scratchPath(name);
  await saveRecording(memoryRecording(streams), path, {});
  return path;
}
