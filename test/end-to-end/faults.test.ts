import { expect, onTestFinished, test } from "vitest";
import { loadKit } from "../../kits/kit-file.js";
import { openRecording } from "../../core/formats/open.js";
import { Rig } from "../../kits/rig.js";
import { CLI_PATH } from "../support/processes.js";
import { scratchPath } from "../support/scratch.js";
import { until } from "../support/wait.js";

async function longestStepsSeconds(path: string) {
  const recording = await openRecording(path);
  const stamps = new Map(recording.streams.map(({ id }) => [id, [] as number[]]));
  for await (const block of recording.blocks())
    stamps.get(block.streamId)!.push(...block.stampsSeconds);
  await recording.close();
  return recording.streams.map(({ id, header }) => {
    const steps = stamps
      .get(id)!
      .map((seconds, at, all) => seconds - all[at - 1])
      .slice(1);
    return { name: header.name, longest: Math.max(...steps), least: Math.min(...steps) };
  });
}

test.each([
  { kit: "lightweight", killed: "emotiv", pulled: "shimmer", untouched: "smi" },
  { kit: "heavyweight", killed: "shimmer", pulled: "smi", untouched: "beplus" },
])(
  "the $kit kit records through a killed $killed bridge and a pulled $pulled",
  async ({ kit, killed, pulled, untouched }) => {
    const rig = await Rig.start(await loadKit(kit), {
      launcher: { cliPath: CLI_PATH },
      emulation: { wave: "square" },
      onNotice: () => undefined,
    });
    onTestFinished(() => rig.stop());
    const stop = new AbortController();
    const path = scratchPath("kit.xdf");
    const recorded = rig.record({ path, waitSeconds: 90, signal: stop.signal });
    const member = (label: string) => rig.kit.member(label).status();
    await until(() => rig.status().recorder?.phase === "recording");
    const mainOf = Object.fromEntries(
      [killed, pulled, untouched].map((label) => [label, member(label).bridge!.streams[0].name]),
    );
    const samples = (label: string) =>
      rig.status().recorder!.streams.find(({ name }) => name === mainOf[label])!.samples;
    const untilMore = async (label: string) => {
      const before = samples(label);
      await until(() => samples(label) > before);
    };
    await Promise.all([killed, pulled].map(untilMore));

    process.kill(member(killed).pid!, "SIGKILL");
    await rig.kit.member(pulled).setPlugged(false);
    await until(() => member(pulled).state === "reconnecting" && member(killed).restarts === 1);
    await rig.kit.member(pulled).setPlugged(true);
    await until(() => [killed, pulled].every((label) => member(label).state === "streaming"));
    await Promise.all([killed, pulled, untouched].map(untilMore));
    expect([pulled, untouched].map((label) => member(label).restarts)).toEqual([0, 0]);
    stop.abort();

    expect(await recorded).toMatchObject({ paths: [path], missing: [] });
    const streams = await longestStepsSeconds(path);
    for (const label of [killed, pulled]) {
      // One stream each, with the outage as a gap in it.
      const [stream, ...twins] = streams.filter(({ name }) => name === mainOf[label]);
      expect(twins).toEqual([]);
      expect(stream.longest).toBeGreaterThan(0.2);
      expect(stream.least).toBeGreaterThan(0);
    }
  },
);
