import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { countingOutlet, countsUp } from "../recorder/senders.js";
import { childrenOf, stillRunning } from "../support/descendants.js";
import { runCli, startCli } from "../support/processes.js";
import { scratchFolder } from "../support/scratch.js";
import { until } from "../support/wait.js";
import { clientOf } from "../app/dashboard/served.js";
import { openPeer, readBack, startUi } from "../app/dashboard/ui.js";

const START = { form: {}, ticked: [], despiteChecklist: true };

async function startWithCounter() {
  await countingOutlet(await openPeer(), { name: "Counter" });
  const ui = await startUi();
  const client = clientOf(ui.url);
  const { state } = await client.openPage();
  await until(() => state.streams.length > 0);
  const samples = () =>
    state.takes.session?.status?.streams.find(({ name }) => name === "Counter")?.samples ?? 0;
  const recorded = (more: number, from = samples()) => until(() => samples() > from + more);
  const file = () => readBack(join(ui.folder, state.takes.session!.path));
  return { ui, ...client, state, recorded, file };
}

test("pages that stall or vanish cost the recording nothing", async () => {
  const { call, openPage, state, recorded, file } = await startWithCounter();
  await expect(call("session.mark", { text: "early" })).rejects.toThrow("was not stored");
  const careful = { form: { checklist: ["Consent"] }, ticked: [], despiteChecklist: false };
  await expect(call("session.start", careful)).rejects.toThrow("Not ticked: Consent");
  // As from two tabs at once.
  const starts = await Promise.allSettled(
    [START, START].map((each) => call("session.start", each)),
  );
  expect(starts.map(({ status }) => status).sort()).toEqual(["fulfilled", "rejected"]);

  const streamId = state.streams.find(({ name }) => name === "Counter")!.id;
  const plots = [{ key: 1, streamId, channels: [0], spanSeconds: 1, columns: 4000 }];
  const [stalled, vanishing] = await Promise.all([openPage(), openPage()]);
  for (const page of [stalled, vanishing]) page.socket.send(JSON.stringify({ plots, watched: [] }));
  await until(() => stalled.frames.length > 0 && state.markers.isReady);
  stalled.socket.pause();
  await recorded(50);
  vanishing.socket.terminate();
  await call("session.mark", { text: "meanwhile" });
  await recorded(50);
  await call("take.stop", { slot: "session" });

  const { streams, warnings } = await file();
  expect(streams.Counter.sampleCount).toBeGreaterThan(100);
  expect(countsUp(streams.Counter.values as number[])).toBe(true);
  expect(streams["Dashboard-markers"].values).toEqual(["meanwhile"]);
  expect(warnings).toEqual([]);
});

test.skipIf(process.platform === "win32").each([
  ["Ctrl-C, which a terminal sends to every process", "SIGINT", 0],
  ["being killed", "SIGKILL", null],
] as const)("%s closes the recording and leaves no process", async (_, signal, code) => {
  const { ui, call, state, recorded, file } = await startWithCounter();
  await call("arduino.connect", { form: {} });
  await call("session.start", START);
  await recorded(20);
  await until(() =>
    state.takes.session!.status!.streams.some(
      ({ name, samples }) => name === "Arduino" && samples > 0,
    ),
  );
  await until(() =>
    state.takes.session!.status!.streams.every(({ clock }) => clock === "synchronized"),
  );
  const children = childrenOf(ui.child.pid!);
  // The board's emulator, its bridge and the recorder.
  expect(children.length).toBe(3);
  ui.child.kill(signal);
  if (signal === "SIGINT") for (const pid of children) process.kill(pid, signal);
  expect((await ui.ended).code).toBe(code);
  expect(ui.output.stderr.split("Closing recordings")[1] ?? "").not.toContain("Starting it again");
  if (signal === "SIGKILL") await until(() => stillRunning(children).length === 0);
  expect(stillRunning(children)).toEqual([]);
  const { streams, warnings } = await file();
  expect(warnings).toEqual([]);
  expect(countsUp(streams.Counter.values as number[])).toBe(true);
  expect(streams.Arduino.sampleCount).toBeGreaterThan(0);
});

test.runIf(process.platform === "linux")(
  "--open hands the address to the system's browser",
  async () => {
    const tools = scratchFolder();
    const asked = join(tools, "asked");
    writeFileSync(join(tools, "xdg-open"), `#!/bin/sh\necho "$1" > "${asked}"\n`, { mode: 0o755 });
    const ui = startCli(["ui", scratchFolder(), "--emulate", "--port", "0", "--open"], {
      env: { PATH: tools },
    });
    const [, url] = await ui.printed(/Open (\S+)\n/);
    expect(await until(() => existsSync(asked) && readFileSync(asked, "utf8").trim())).toBe(url);
    expect((await ui.stop()).code).toBe(0);
  },
);

test("it listens on loopback, and a port that is taken gets one message", async () => {
  const { hostname, port } = new URL((await startUi()).url);
  expect(hostname).toBe("127.0.0.1");
  const { code, stderr } = await runCli(["ui", scratchFolder(), "--emulate", "--port", port]);
  expect(code).toBe(2);
  expect(stderr).toMatch(new RegExp(`^error: .*${port}.*\\n$`));
});
