import { createSocket } from "node:dgram";
import { once } from "node:events";
import { connect, createServer, Socket } from "node:net";
import { expect, onTestFinished, test, vi } from "vitest";
import { packSamples } from "../../../core/formats/xdf/packing.js";
import { portsOf, renderFeedRequest, testPattern } from "../../../core/lsl/wire/messages.js";
import { seededRandom } from "../../../core/random.js";
import { parseHeader, renderHeader } from "../../../core/stream/header.js";
import { until } from "../../support/wait.js";
import {
  bitsOf,
  findAll,
  listenTo,
  noiseBlock,
  pairOn,
  specOf,
  transportForTest,
} from "./helpers.js";

const HOST = "127.0.0.1";
const block = noiseBlock("float32", 3, 5);

/** A sound outlet and inlet, and a check that they are still so. */
async function soundPair() {
  const transport = await transportForTest();
  const { outlet, heard } = await pairOn(transport);
  const expectUnharmed = async () => {
    outlet.push(block);
    await heard.received(5);
    expect({ ...bitsOf(heard.blocks), losses: heard.losses }).toEqual({
      ...bitsOf([block]),
      losses: [],
    });
  };
  return { transport, outlet, expectUnharmed };
}

/** A sender that answers the request for its header, and that for its samples, as it is told. */
async function faultySender(answers: {
  header?(xml: string): string;
  feed?(good: Buffer): Buffer;
}) {
  const server = createServer((socket) => {
    socket.on("error", () => undefined);
    socket.once("data", (request) => {
      if (`${request}`.includes("fullinfo")) socket.end(answers.header?.(header.xml) ?? header.xml);
      else socket.write(answers.feed?.(good) ?? good);
    });
  });
  await once(server.listen(0, HOST), "listening");
  onTestFinished(() => void server.close());
  const udp = createSocket("udp4").on("message", (_probe, { port }) =>
    udp.send("? ? ?", port, HOST),
  );
  await once(udp.bind(0, HOST), "listening");
  onTestFinished(() => void udp.close());
  const ports = { v4data_port: server.address().port, v4service_port: udp.address().port };
  const header = parseHeader(renderHeader(specOf(), { uid: "faulty", ...ports }));
  const good = Buffer.concat([
    Buffer.from("LSL/110 200 OK\r\n\r\n"),
    testPattern(header),
    packSamples(block, 2),
  ]);
  return { header, address: HOST };
}

test.each([
  ["cuts its header short", { header: (xml) => xml.slice(0, 200) }, /header is unusable/, 0],
  ["sends an endless header", { header: () => "x".repeat(17_000_000) }, /over the limit/, 0],
  [
    "changes its channel count",
    { header: (xml) => xml.replace(">3<", ">4<") },
    /another stream/,
    0,
  ],
  ["speaks HTTP", { feed: () => Buffer.from("HTTP/1.1 200 OK\r\n\r\n") }, /answered "HTTP/, 0],
  ["turns to noise", { feed: (good) => Buffer.concat([good, Buffer.alloc(99, 7)]) }, /tag 7/, 5],
])("a sender that %s is reported, and harms no other", async (_how, answers, reason, samples) => {
  const { transport, expectUnharmed } = await soundPair();
  const heard = listenTo(transport, await faultySender(answers));
  expect(await until(() => heard.losses[0])).toMatch(reason);
  // A port that has gone to another stream says nothing about this one's data.
  expect(heard.unreadable).toEqual(/another stream/.test(heard.losses[0]) ? [] : [heard.losses[0]]);
  expect(heard.blocks[0]?.stampsSeconds.length ?? 0).toBe(samples);
  expect(heard.offsets).toEqual([]);
  await heard.inlet.close();
  await expectUnharmed();
});

function request(port: number, bytes: string | Buffer): Socket {
  const socket = connect(port, HOST).on("error", () => undefined);
  onTestFinished(() => void socket.destroy());
  socket.write(bytes);
  return socket;
}

async function answerTo(port: number, bytes: string | Buffer) {
  let answer = "";
  const socket = request(port, bytes).on("data", (part) => (answer += part));
  await until(() => socket.closed);
  return answer;
}

test("an outlet refuses wrong requests, and goes on", async () => {
  const { outlet, expectUnharmed } = await soundPair();
  const { dataPort, servicePort } = portsOf(outlet.header);
  const random = seededRandom(3);
  const noise = (length: number) =>
    Buffer.from(Array.from({ length }, () => random.uniform() * 256));
  const udp = createSocket("udp4");
  await once(udp.bind(0, HOST), "listening");
  onTestFinished(() => void udp.close());
  const starts = ["", "LSL:timedata\r\n", "LSL:shortinfo\r\n", "LSL:shortinfo\r\n\r\n99999 "];
  for (const start of starts) udp.send([Buffer.from(start), noise(500)], servicePort, HOST);
  expect(await answerTo(dataPort, noise(30_000))).toBe("");
  expect(await answerTo(dataPort, "LSL:streamfeed/110 other\r\n\r\n")).toMatch(/^LSL\/110 404/);
  expect(await answerTo(dataPort, "LSL:streamfeed/200\r\n\r\n")).toMatch(/^LSL\/110 505/);
  expect(await answerTo(dataPort, "LSL:streamfeed/110\r\n\r\n")).toMatch(/^LSL\/110 200/);
  expect(await answerTo(dataPort, "LSL:shortinfo\r\nname=\r\n")).toBe("");
  expect(await answerTo(dataPort, "LSL:shortinfo\r\ntype='EEG'\r\n")).toContain(outlet.header.uid);
  expect(outlet.stats().consumers).toBe(1);
  await expectUnharmed();
});

test("a query that would take hours holds up neither samples nor later queries", async () => {
  const { transport, outlet, expectUnharmed } = await soundPair();
  const costly = `${"count(//*[".repeat(12)}1${"])".repeat(12)}`;
  const answer = answerTo(portsOf(outlet.header).dataPort, `LSL:shortinfo\r\n${costly}\r\n`);
  await expectUnharmed();
  expect(await answer).toBe("");
  expect(await findAll(transport, "channel_count>2")).toHaveLength(1);
});

test("an inlet that never reads costs another nothing, and cannot keep the outlet open", async () => {
  const spec = specOf({ channelCount: 10_000 });
  const { outlet, heard } = await pairOn(await transportForTest(), spec);
  request(portsOf(outlet.header).dataPort, renderFeedRequest(outlet.header, 100)).pause();
  await until(() => outlet.stats().consumers === 2);
  const frames = { stampsSeconds: new Float64Array(50), values: new Float32Array(50 * 10_000) };
  while (outlet.stats().overflowSamples === 0) {
    outlet.push(frames);
    await heard.received(outlet.stats().pushedSamples);
  }
  const { overflowSamples, pushedSamples } = outlet.stats();
  await outlet.close();
  expect(outlet.stats().overflowSamples).toBeGreaterThanOrEqual(overflowSamples + 100);
  expect(heard.inlet.stats().receivedSamples).toBe(pushedSamples);
});

test.each([
  ["ETIMEDOUT", true],
  ["EHOSTUNREACH", true],
  ["ENETDOWN", true],
  ["ECONNRESET", false],
])("a connection that fails with %s counts as unanswered: %s", async (code, expected) => {
  const [transport, sender] = [await transportForTest(), await faultySender({})];
  const connecting = vi.spyOn(Socket.prototype, "connect");
  onTestFinished(() => connecting.mockRestore());
  const [onSamples, onLost] = [vi.fn(), vi.fn()];
  const inlet = transport.openInlet(sender, { onSamples, onLost });
  await until(() => onSamples.mock.calls.length > 0);
  connecting.mock.contexts[0].destroy(Object.assign(new Error(code), { code }));
  expect((await until(() => onLost.mock.calls[0]))[1]).toBe(expected);
  await inlet.close();
});
