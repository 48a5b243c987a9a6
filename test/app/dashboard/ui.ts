// What the tests of the server and of the page share.
import { onTestFinished } from "vitest";
import { openRecording } from "../../../core/formats/open.js";
import { openTransport } from "../../../core/lsl/open.js";
import { startCli } from "../../support/processes.js";
import { scratchFolder } from "../../support/scratch.js";

/** `driftlock ui --emulate` in a process, on a free port. */
export async function startUi(flags: string[] = [], folder = scratchFolder()) {
  const ui = startCli(["ui", folder, "--emulate", "--port", "0", ...flags]);
  // Killed outright, it would leave its LSL configuration behind.
  onTestFinished(async () => void (await ui.stop()));
  const [, url] = await ui.printed(/Open (\S+)\n/);
  return { ...ui, url, folder };
}

/** Another program on the same LSL network. */
export async function openPeer() {
  const transport = await openTransport();
  onTestFinished(() => transport.close());
  return transport;
}

/** A whole recording, with its streams by name. */
export async function readBack(path: string) {
  const recording = await openRecording(path);
  const streams = recording.streams.map((stream) => ({
    ...stream,
    stampsSeconds: [] as number[],
    values: [] as unknown[],
  }));
  for await (const block of recording.blocks()) {
    const stream = streams.find(({ id }) => id === block.streamId)!;
    for (const seconds of block.stampsSeconds) stream.stampsSeconds.push(seconds);
    for (const value of block.values) stream.values.push(value);
  }
  await recording.close();
  const { warnings, fileHeaderXml } = recording;
  const named = Object.fromEntries(streams.map((stream) => [stream.header.name, stream]));
  return { streams: named, warnings, fileHeaderXml };
}
