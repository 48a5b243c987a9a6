import { once } from "node:events";
import { readdirSync, writeFileSync } from "node:fs";
import { createServer, type AddressInfo } from "node:net";
import { join } from "node:path";
import { expect, test } from "vitest";
import { troublesOf } from "../../app/dashboard/trouble.js";
import { describeStream } from "../../core/stream/header.js";
import { sendMarker } from "../../recorder/markers/ports.js";
import { clientOf } from "../app/dashboard/served.js";
import { openPeer, readBack, startUi } from "../app/dashboard/ui.js";
import { countingOutlet } from "../recorder/senders.js";
import { dial } from "../recorder/sockets.js";
import { runCli, startCli } from "../support/processes.js";
import { scratchFolder } from "../support/scratch.js";
import { until } from "../support/wait.js";

const REMOTE = /Remote control on 127\.0\.0\.1:(\d+)/;
const runOf = (participant: string) =>
  `sub-${participant}/ses-S001/eeg/sub-${participant}_ses-S001_task-rest_run-001_eeg.xdf`;

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

test("a stimulus computer runs the dashboard's recordings, and its own end is no alarm", async () => {
  const peer = await openPeer();
  await countingOutlet(peer, { name: "Counter" });
  const cues = await peer.createOutlet(
    describeStream({
      name: "Cues",
      type: "Markers",
      format: "string",
      nominalRateHz: 0,
      channels: [{ label: "Marker" }],
    }),
  );
  const port = await freePort();
  const outside = scratchFolder();
  const ui = await startUi(["--remote", "0", "--markers", String(port)], join(outside, "data"));
  const { ask, status } = await dial(
    Number((await until(() => REMOTE.exec(ui.output.stderr)))![1]),
  );
  const { call, openPage } = clientOf(ui.url);
  const { state } = await openPage();
  const recorded = (name: string) =>
    state.takes.session?.status?.streams.find((stream) => stream.name === name);
  await until(() => state.streams.length === 2);
  await call("settings.keep", {
    settings: { recording: { participant: "07", notes: "Left-handed" } },
  });

  expect(await ask("mark early")).toMatch(/^ERROR Nothing is being recorded/);
  expect(await ask("filename {task:rest}")).toBe("OK");
  expect(await ask("start")).toBe("OK");
  expect(await ask("mark by command")).toBe("OK");
  await sendMarker("by port", { port });
  await until(() => state.markers.latest.length === 2 && recorded("Cues")?.state === "recording");
  await cues.close();
  await until(() => recorded("Cues")?.state === "lost" && recorded("Counter")!.samples > 0);
  expect(troublesOf(state)).toEqual([]);
  expect(await status()).toMatchObject({ recording: true });
  expect(await ask("stop")).toBe("OK");
  const first = await readBack(join(ui.folder, runOf("07")));
  expect(first.streams["driftlock markers"].values).toEqual(["by command", "by port"]);
  expect(first.fileHeaderXml).toContain("Left-handed");

  // The page names the next one and starts it, and the script stops it.
  expect((await call("settings.current")).recording).toMatchObject({ task: "rest", notes: "" });
  expect(await call("session.next")).toBe("08");
  expect((await status()).nextPath).toBe(join(state.about.folder, runOf("08")));
  const { recording: form } = await call("settings.current");
  await call("session.start", { form, ticked: [], despiteChecklist: true });
  await until(() => state.takes.session?.isActive && recorded("Counter")?.samples);
  expect(await ask("stop")).toBe("OK");
  expect((await readBack(join(ui.folder, runOf("08")))).fileHeaderXml).not.toContain("Left-handed");

  expect(await ask(`filename {root:${outside}}`)).toMatch(/^ERROR .*outside the study root/);
  expect(readdirSync(outside)).toEqual(["data"]);
});

test("the dashboard opens neither port unless it is asked to", async () => {
  const { state } = await clientOf((await startUi()).url).openPage();
  expect(state.control).toEqual({});
});

test("a kit records whenever it is told to", async () => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "kit.yaml"), "devices:\n  - device: arduino\n");
  const port = await freePort();
  const flags = ["--remote", "0", "--markers", String(port), "--root", "study", "--json"];
  const kit = startCli(["kit", "kit.yaml", "--emulate", ...flags], { cwd });
  const { ask, status } = await dial(
    Number((await until(() => REMOTE.exec(kit.output.stderr)))![1]),
  );
  for (const participant of ["1", "2"]) {
    expect([
      await ask(`filename {participant:${participant}} {task:rest}`),
      await ask("start"),
    ]).toEqual(["OK", "OK"]);
    await sendMarker(`for ${participant}`, { port });
    await until(async () =>
      (await status()).streams.some(
        ({ name, samples }: { name: string; samples: number }) => name === "Arduino" && samples > 0,
      ),
    );
    expect(await ask("stop")).toBe("OK");
    const { streams } = await readBack(join(cwd, "study", runOf(participant)));
    expect(streams["driftlock markers"].values).toEqual([`for ${participant}`]);
    expect(streams.Arduino.sampleCount).toBeGreaterThan(0);
  }
  const { code, stdout } = await kit.stop();
  expect([code, JSON.parse(stdout).recordings.length]).toEqual([0, 2]);
});

test.each([
  [["--markers"], "Add --record or --remote"],
  [["--remote", "--record", "a.xdf"], "Leave out --record"],
])("a kit refuses %j", async (flags, remedy) => {
  const { code, stderr } = await runCli(["kit", "lightweight", "--emulate", ...flags], {
    cwd: scratchFolder(),
  });
  expect([code, stderr]).toEqual([2, expect.stringContaining(remedy)]);
});
