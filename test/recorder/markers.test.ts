import { createSocket } from "node:dgram";
import { expect, onTestFinished, test } from "vitest";
import { markerFlagsOf } from "../../core/stream/marker-flags.js";
import { MAX_LINE_BYTES } from "../../recorder/line-server.js";
import { registerFlags } from "../../recorder/markers/flags.js";
import { MARKER_STREAM_NAME } from "../../recorder/markers/log.js";
import { listenForMarkers, sendMarker } from "../../recorder/markers/ports.js";
import { TravelTimes } from "../../recorder/markers/round-trip.js";
import { range } from "../core/formats/xdf/bytes.js";
import { until } from "../support/wait.js";
import { Lab } from "./lab.js";
import { dial } from "./sockets.js";

async function listening(more = {}) {
  const lab = new Lab();
  lab.sender("EEG");
  const [codes, words] = [lab.markerSender("codes", "int32"), lab.markerSender("words")];
  const markers = { listen: { port: 0 }, streams: ["codes", "words"], ...more };
  const recorder = await lab.record(1, { markers });
  onTestFinished(async () => void (await lab.until(recorder.stop())));
  const counted = (count: number) => until(() => recorder.status().markers >= count);
  const logged = async () => (await lab.stop(recorder)).file.named(MARKER_STREAM_NAME);
  return { lab, codes, words, recorder, port: recorder.markerPort, counted, logged };
}

test("markers over TCP, UDP and LSL land in one stream, each at its own time", async () => {
  const { lab, codes, words, port, counted, logged } = await listening({
    registered: ["go", "no"],
  });
  const udp = createSocket("udp4");
  onTestFinished(() => void udp.close());
  const ways = [
    () => sendMarker("Augen geöffnet", { port }),
    () => udp.send(" go\r\n\0\0", port, "127.0.0.1"),
    () => codes.push([8]),
    () => codes.push([77]),
    () => words.push(["<free> text"]),
  ];
  const times = [];
  for (const send of ways) {
    times.push(lab.clock.nowSeconds());
    await send();
    await counted(times.length);
    await lab.pass(0.15);
  }
  const { values, stamps, header } = await logged();
  expect(values).toEqual(["Augen geöffnet", "go", "no", "77", "<free> text"]);
  expect(stamps).toEqual(times.map((seconds) => expect.closeTo(seconds, 9)));
  expect(Object.fromEntries(markerFlagsOf(header))).toEqual({
    __start: 1,
    __stop: 2,
    go: 4,
    no: 8,
  });
});

test("TCP markers may end in any way, come in pieces, or lack their last line end", async () => {
  const { port, counted, logged } = await listening();
  const { socket } = await dial(port);
  socket.write("\uFEFFa\r\nb\rc\0\n\nd\nuntil the sto");
  await counted(4);
  expect((await logged()).values).toEqual(["a", "b", "c", "d", "until the sto"]);
});

test.each([
  ["POST / HTTP/1.1\r\nHost: x\r\n\r\n__stop\n", /uses HTTP/],
  ["\x16\x03\x01\n__stop\n", /uses HTTPS/],
  [`${"x".repeat(MAX_LINE_BYTES + 1)}\n__stop\n`, /limit of 65536 bytes/],
])("the marker port drops what is no marker: case %#", async (text, message) => {
  const { lab, port, logged } = await listening();
  const { socket, closed } = await dial(port);
  socket.write(text);
  await closed;
  expect(lab.said(message)).toBeDefined();
  expect((await logged()).values).toEqual([]);
});

test("__start and __stop control the recording, from any source; the text 2 does not", async () => {
  const { lab, codes, recorder, port, counted, logged } = await listening({ control: true });
  recorder.mark("__stop");
  await lab.pass(3);
  expect(recorder.status()).toMatchObject({ phase: "armed", markers: 0 });
  const startSeconds = lab.clock.nowSeconds();
  await lab.pass(0.3);
  codes.push([1], [startSeconds]);
  await sendMarker("2", { port });
  await counted(2);
  await lab.pass(1);
  expect(recorder.status().phase).toBe("recording");
  await sendMarker("__stop", { port });
  await counted(3);
  expect(await lab.until(recorder.finished)).toMatchObject({ reason: "marker" });
  expect((await logged()).values).toEqual(["__start", "2", "__stop"]);
  const { firstSeconds } = (await lab.disk.read(lab.path)).named("EEG");
  expect(startSeconds - firstSeconds).toSatisfy((seconds) => seconds > -1e-9 && seconds <= 0.11);
});

test("a marker in Windows-1252 keeps its letters", async () => {
  const { port, counted, logged } = await listening();
  (await dial(port)).socket.write(Buffer.from("geöffnet\n", "latin1"));
  await counted(1);
  expect((await logged()).values).toEqual(["geöffnet"]);
});

test("a sender hears whether its marker was recorded", async () => {
  const { port, logged } = await listening({ control: true });
  await expect(sendMarker("early", { port })).rejects.toThrow(/"early" is not recorded.*__start/);
  await expect(sendMarker("GET /stimulus HTTP/1.1", { port })).rejects.toThrow(
    /not confirm|not delivered/,
  );
  await sendMarker("__start", { port });
  await sendMarker("go", { port });
  expect((await logged()).values.slice(-2)).toEqual(["__start", "go"]);
});

test("a recording that never got its __start says so", async () => {
  const { lab, recorder } = await listening({ control: true });
  expect((await lab.stop(recorder)).summary.warnings.join()).toContain("__start never arrived");
});

test.each([{ answersClock: false }, { stampErrorSeconds: 1.7e9 }])(
  "LSL markers from a sender with %j are timed on arrival",
  async (behaviour) => {
    const lab = new Lab();
    const words = Object.assign(lab.markerSender("words"), behaviour);
    const recorder = await lab.record(1, { markers: { streams: ["words"] } });
    words.push(["go"]);
    const { file } = await lab.stop(recorder);
    expect(file.named(MARKER_STREAM_NAME).stamps).toEqual(words.takenSeconds);
  },
);

test("half the shortest round trip is taken off a remote marker's time", async () => {
  // Each knock reads the clock when it is prepared, sent and answered.
  const readings = [50, ...[9, 4, 6, 7].flatMap((ms) => [50, 50, 50 + ms / 1000])];
  const knockClock = { after: () => () => {}, nowSeconds: () => readings.shift() };
  const travel = new TravelTimes(knockClock, expect.unreachable, () => false);
  const times = [];
  const take = (_: string, seconds: number) => void times.push(seconds);
  const ports = await listenForMarkers(
    { port: 0 },
    new Lab().clock,
    take,
    expect.unreachable,
    travel,
  );
  onTestFinished(ports.close);
  await sendMarker("far", ports);
  await until(() => times.length);
  expect(times).toEqual([expect.closeTo(100 - 0.002, 9)]);
});

test("where the round trip cannot be measured, nothing is taken off, with a warning", async () => {
  const { port } = await listening();
  const impatient = { nowSeconds: () => 0, after: (_, call) => (queueMicrotask(call), () => {}) };
  const warnings = [];
  const travel = new TravelTimes(
    impatient,
    (text) => warnings.push(text),
    () => false,
  );
  expect(await travel.secondsFrom({ address: "127.0.0.1", port })).toBe(0);
  expect(warnings).toEqual([expect.stringContaining("timed on arrival")]);
});

test("flags are powers of two, and are refused before they would wrap or collide", () => {
  const texts = range(0, 30).map((index) => `m${index}`);
  expect(registerFlags(texts.slice(0, 29)).get("m28")).toBe(2 ** 30);
  expect(() => registerFlags(texts)).toThrow("flags for only 29");
  expect(() => registerFlags(["go", " go"])).toThrow("registered already");
});

test("a marker port that is taken is refused before a file is made", async () => {
  const { port } = await listening();
  const lab = new Lab();
  await expect(lab.record(0, { markers: { listen: { port } } })).rejects.toThrow("another program");
  expect(lab.disk.files.size).toBe(0);
});
