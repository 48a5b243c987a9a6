import { X509Certificate } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:https";
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { WebSocketServer } from "ws";
import { makeCertificate } from "../../../../bridges/devices/emotiv/certificate.js";
import { listenOnLoopback } from "../../../../bridges/emulation/listen.js";
import { UserError } from "../../../../core/errors.js";
import { bridgeForTest, emulatorForTest, listenTo, stampsOf } from "../../../support/bridges.js";
import { scratchPath } from "../../../support/scratch.js";
import { until } from "../../../support/wait.js";
import { HEADSET } from "./support.js";

const [CLIENT_ID, SECRET] = ["my-client-id", "my-client-secret"];

const tlsMade = makeCertificate();

beforeEach(
  () => void vi.stubEnv("EMOTIV_CLIENT_ID", CLIENT_ID).stubEnv("EMOTIV_CLIENT_SECRET", SECRET),
);
afterEach(() => void vi.unstubAllEnvs());

async function startPair(emulation: object, settings: object = {}, capturePath?: string) {
  const emulator = await emulatorForTest("emotiv", emulation);
  const options = { settings: { ...emulator.bridgeSettings, ...settings }, capturePath };
  return { emulator, ...(await bridgeForTest("emotiv", options)) };
}

async function refusalOf(started: ReturnType<typeof bridgeForTest>) {
  const { bridge } = await started;
  const error = await bridge.ended.catch((reason) => reason);
  expect(error).toBeInstanceOf(UserError);
  expect(bridge.status().streams).toEqual([]);
  return error.message;
}

test("a short drop-out costs no session and needs no internet, and no credential leaks", async () => {
  const capturePath = scratchPath("epoc.capture");
  const { emulator, bridge, notices } = await startPair(
    { refuse: "offline-later", sessions: 1 },
    {},
    capturePath,
  );
  const eeg = await listenTo("EPOC");
  await eeg.untilSamples(32);
  await emulator.setPlugged(false);
  await until(() => bridge.status().state === "reconnecting");
  const before = eeg.count();
  await emulator.setPlugged(true);
  await eeg.untilSamples(before + 32);
  await bridge.stop();

  const stamps = stampsOf(eeg);
  expect(stamps[before] - stamps[before - 1]).toBeGreaterThan(2);
  expect(notices.join()).toContain("No data for 2.5 s");
  const capture = readFileSync(capturePath, "latin1");
  expect(capture).toContain('{"eeg":[');
  expect(capture + eeg.spec.xml + notices.join()).not.toMatch(
    /my-client|emulated-token|cortexToken/,
  );
});

test("after Cortex has ended the session, it comes back with no internet", async () => {
  const { emulator, bridge, notices } = await startPair({
    refuse: "offline-later",
    sessions: 2,
    dropSeconds: 0.2,
  });
  await bridge.began;
  await emulator.setPlugged(false);
  await until(() => notices.some((text) => text.includes("(103")));
  await emulator.setPlugged(true);
  await until(() => bridge.status().reconnections === 1);
  expect(notices.join()).not.toMatch(/-32003|-32019/);
});

test("a fresh computer gets one session from the licence, unless that is forbidden", async () => {
  const { bridge, notices } = await startPair({ refuse: "quota" });
  await bridge.began;
  expect(notices.filter((text) => text.includes("licence"))).toEqual([
    expect.stringMatching(/requested 1 from the licence\./),
  ]);
  expect(await refusalOf(startPair({ refuse: "quota" }, { debit: 0 }))).toMatch(/-32019.*--debit/);
});

test("a momentary refusal of each step costs no session", async () => {
  const { bridge, notices } = await startPair({ refuse: "busy", sessions: 1 }, { debit: 0 });
  await Promise.race([bridge.began, bridge.ended]);
  expect(notices.join()).not.toContain("Trying again");
});

test("a virtual headset that is asked for is labelled", async () => {
  const { notices } = await startPair({ connection: "virtual" }, { headset: "EPOCPLUS-00000001" });
  expect((await listenTo("EPOC")).spec.xml).toContain("<virtual>true</virtual>");
  expect(notices.join()).toContain("Its EEG is simulated");
});

test("the root is found among those that the computer trusts", async () => {
  const { url, ca } = (await emulatorForTest("emotiv")).bridgeSettings as Record<string, string>;
  vi.stubEnv("SSL_CERT_FILE", ca);
  const { bridge } = await bridgeForTest("emotiv", { settings: { url } });
  await Promise.race([bridge.began, bridge.ended]);
  expect(bridge.status().state).toBe("streaming");
});

test.each([
  ["credentials", /-32021.*EMOTIV_CLIENT_SECRET/],
  ["logged-out", /-32033.*Log in/],
  ["no-licence", /-32002.*raw EEG access/],
  ["declined", /declined. Approve/],
  ["empty-licence", /-32019.*--debit/],
  ["bluetooth", /112.*dongle/],
  ["eeg", /refused the EEG stream \(-32016.*licence/],
])("the refusal %s is explained, and opens no stream", async (refuse, remedy) => {
  expect(await refusalOf(startPair({ refuse }))).toMatch(remedy);
});

test.each([
  [{ refuse: "approval-pending" }, {}, /approve this app/],
  [{ refuse: "not-ready" }, {}, /USB cable/],
  [{ refuse: "motion" }, {}, /refused the mot stream/],
  [{ refuse: "quota" }, { debit: 5 }, /Streaming "EPOC"/],
  [{ connection: "usb" }, {}, /Waiting for a headset.*00000001 \(on its USB cable/],
  [{ connection: "virtual" }, {}, /Waiting for a headset.*00000001 \(virtual.*--headset/],
  [{}, { headset: "EPOCX-2" }, /Waiting for EPOCX-2.*sees only: EPOCPLUS-00000001/],
])("with %j and %j it goes on, and says so", async (emulation, settings, notice) => {
  const { bridge, notices } = await startPair(emulation, settings);
  await until(() => notices.some((text) => notice.test(text)));
  await expect(bridge.stop()).resolves.toBeUndefined();
});

test("a missing credential is named", async () => {
  vi.stubEnv("EMOTIV_CLIENT_SECRET", " ");
  expect(await refusalOf(startPair({}))).toMatch(/^EMOTIV_CLIENT_SECRET is not set/);
});

test("the root may be saved as DER or UTF-16, and no other root will do", async () => {
  const emulator = await emulatorForTest("emotiv");
  const { url, ca } = emulator.bridgeSettings as Record<string, string>;
  const withRoot = (bytes: string | Buffer) => {
    const path = scratchPath("root.cer");
    writeFileSync(path, bytes);
    return bridgeForTest("emotiv", { settings: { url, ca: path } });
  };
  const pem = readFileSync(ca, "utf8");
  for (const bytes of [new X509Certificate(pem).raw, Buffer.from(`\ufeff${pem}`, "utf16le")]) {
    const { bridge } = await withRoot(bytes);
    await until(() => bridge.status().state === "streaming");
  }
  expect(await refusalOf(withRoot((await tlsMade).cert))).toMatch(/cannot be verified with.*--ca/);
  expect(await refusalOf(withRoot("<html>"))).toMatch(/is not a certificate/);
  expect(await refusalOf(bridgeForTest("emotiv", { settings: { url } }))).toMatch(
    /not known.*--ca/,
  );
  await emulator.close();
  expect(await refusalOf(withRoot(pem))).toMatch(/ECONNREFUSED.*Start EMOTIV Launcher/);
});

/** A bridge on a server that sends whatever `answer` gives for each request. */
async function startOnScript(
  answer: (request: Buffer) => (string | object)[],
  capturePath?: string,
) {
  const tls = await tlsMade;
  const server = createServer(tls);
  onTestFinished(() => void server.close());
  new WebSocketServer({ server }).on("connection", (socket) =>
    socket.on("message", (request: Buffer) => {
      for (const each of answer(request))
        socket.send(typeof each === "string" ? each : JSON.stringify(each));
    }),
  );
  const ca = scratchPath("root.pem");
  writeFileSync(ca, tls.cert);
  const url = `wss://127.0.0.1:${await listenOnLoopback(server, 0)}`;
  return bridgeForTest("emotiv", { settings: { url, ca }, capturePath });
}

test("credentials that Cortex repeats, in an error or a garbled reply, go no further", async () => {
  const capturePath = scratchPath("epoc.capture");
  const answer = (request: Buffer) => [
    `{"result":{"sid":"s","cortexToken":"${SECRET}`,
    { id: 1, error: { code: -1, message: request.toString() } },
  ];
  const message = await refusalOf(startOnScript(answer, capturePath));
  expect(message).toContain('"clientSecret":"…"');
  expect(message + readFileSync(capturePath, "latin1")).not.toContain("my-client");
});

test("a late approval, warnings of another headset and a sample right behind the reply are handled", async () => {
  let accessChecks = 0;
  const results: Record<string, unknown> = {
    authorize: { cortexToken: "token" },
    queryHeadsets: [
      { ...HEADSET, status: "connected", virtualHeadsetId: "00000000-0000" },
      { id: "EPOCX-3", status: "connected", connectedBy: "usb cable" },
      { id: "EPOCX-4", status: "connected", virtualHeadsetId: "5c1f0e2a" },
      { id: "EPOCX-2", status: "discovered", firmware: null, settings: { memsRate: null } },
    ],
    createSession: { id: "s" },
    subscribe: { success: [{ streamName: "eeg", cols: ["COUNTER", "Cz"], sid: "s" }] },
  };
  const { bridge, notices } = await startOnScript((request) => {
    const { id, method } = JSON.parse(request.toString());
    return [
      { warning: { code: 103, message: { headsetId: "EPOCX-2" } } },
      { warning: { code: 0, message: { sessionId: "earlier" } } },
      { id, result: results[method] ?? { accessGranted: ++accessChecks > 2 } },
      ...(method === "subscribe" ? [{ eeg: [0, 4200], sid: "s" }] : []),
    ];
  });
  await until(() => bridge.status().streams[0]?.sampleCount);
  expect(notices.slice(0, 2)).toEqual([
    expect.stringMatching(/approve/),
    expect.stringMatching(/^Streaming/),
  ]);
  expect(bridge.status().discardedBytes).toBe(0);
});
