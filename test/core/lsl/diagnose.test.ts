import { createSocket } from "node:dgram";
import { once } from "node:events";
import { appendFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { expect, onTestFinished, test, vi } from "vitest";
import { loadConfig } from "../../../core/lsl/config.js";
import { diagnoseLsl } from "../../../core/lsl/diagnose.js";
import { parseDatagram } from "../../../core/lsl/wire/messages.js";
import { renderHeader } from "../../../core/stream/header.js";
import { configWith, specOf, transportForTest } from "./helpers.js";

const HOST = "127.0.0.1";
const faultsIn = (findings) => findings.filter(({ ok }) => !ok);

test("a sound set-up passes, with its settings, its streams and those of other sessions", async () => {
  await (await transportForTest()).createOutlet(specOf({ name: "EPOC" }));
  const other = await transportForTest({ configPath: configWith({ SessionID: "room 2" }) });
  await other.createOutlet(specOf());
  const findings = await diagnoseLsl();
  const details = Object.fromEntries(findings.map(({ step, detail }) => [step, detail]));
  expect(faultsIn(findings)).toEqual([]);
  expect(details["LSL configuration"]).toContain(process.env.LSLAPICFG);
  expect(details.Streams).toMatch(/^1 found; \d+ hidden in session .*"room 2"/);
  expect(details['Stream "EPOC"']).toMatch(/data port and clock answer/);
});

test("each fault is named with its remedy: the file, the shared port, blocked and bad senders", async () => {
  const socket = createSocket("udp4");
  await once(socket.bind(0, HOST), "listening");
  onTestFinished(() => void socket.close());
  const { port } = socket.address();
  const server = createServer();
  await once(server.listen(0, HOST), "listening");
  const client = connect(server.address().port, HOST);
  await once(client, "connect");
  onTestFinished(() => void (client.destroy(), server.close()));
  const configPath = configWith({ MulticastPort: port });
  appendFileSync(configPath, "# a comment\n");
  // It answers queries, and nothing else: so a sender behind a firewall looks. Nothing listens on
  // the port that a client connects from.
  const fields = { session_id: loadConfig().sessionId, hostname: "pc2", v4service_port: port };
  const blocked = renderHeader(specOf({ name: "Blocked" }), {
    ...fields,
    uid: "a",
    v4data_port: client.localPort,
  });
  socket.on("message", (bytes) => {
    const query = parseDatagram(bytes);
    if (query?.kind !== "query" || !query.query.includes(fields.session_id)) return;
    for (const xml of [blocked, "<info/>"])
      socket.send(`${query.queryId}\r\n${xml}`, query.returnPort, HOST);
  });
  const faults = faultsIn(await diagnoseLsl({ configPath }));
  expect(faults.map(({ step, detail, remedy }) => `${step}: ${detail}. ${remedy}`)).toEqual([
    expect.stringMatching(/^lsl_api.cfg.*: line \d+ must start with ;/),
    expect.stringMatching(/^LSL ports: UDP port \d+ is reserved.*Close that program/),
    expect.stringMatching(/^A sender at 127.0.0.1: it is ignored, as its channel_format/),
    expect.stringMatching(/^Stream "Blocked".*TCP \d+, cannot.*clock.*firewall or VPN of pc2/),
  ]);
});

test("a stream that connects and cannot be decoded fails", async () => {
  const server = createServer((socket) => {
    socket.on("error", () => undefined);
    socket.once("data", (request) => {
      socket.end(
        `${request}`.includes("fullinfo") ? xml : `LSL/110 200 OK\r\n\r\n${"?".repeat(99)}`,
      );
    });
  });
  const socket = createSocket("udp4");
  await Promise.all([
    once(server.listen(0, HOST), "listening"),
    once(socket.bind(0, HOST), "listening"),
  ]);
  onTestFinished(() => void (socket.close(), server.close()));
  const xml = renderHeader(specOf({ name: "Garbled" }), {
    session_id: loadConfig().sessionId,
    uid: "a",
    v4data_port: server.address().port,
    v4service_port: socket.address().port,
  });
  socket.on("message", (bytes) => {
    const query = parseDatagram(bytes);
    if (query?.kind === "query") socket.send(`${query.queryId}\r\n${xml}`, query.returnPort, HOST);
  });
  const configPath = configWith({ MulticastPort: socket.address().port });
  expect(await diagnoseLsl({ configPath })).toContainEqual({
    step: 'Stream "Garbled"',
    ok: false,
    detail: expect.stringMatching(/cannot be decoded \(its test samples are wrong/),
    remedy: expect.stringMatching(/cannot be recorded/),
  });
});

test("a file that cannot be used ends the diagnosis", async () => {
  expect(await diagnoseLsl({ configPath: configWith({ PortRange: "many" }) })).toEqual([
    {
      step: "LSL configuration",
      ok: false,
      detail: expect.stringContaining('ports.PortRange is "many"'),
      remedy: "Give a whole number from 0 to 65535.",
    },
  ]);
});

test("a missing liblsl is explained", async () => {
  vi.stubEnv("DRIFTLOCK_LIBLSL", "absent-library");
  onTestFinished(() => void vi.unstubAllEnvs());
  await expect(transportForTest({ backend: "liblsl" })).rejects.toThrow(/Set DRIFTLOCK_LIBLSL/);
});
