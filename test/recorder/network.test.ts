import { once } from "node:events";
import { connect, createServer, type Socket } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import type { Transport } from "../../core/lsl/transport.js";
import { parseHeader } from "../../core/stream/header.js";
import { startRecorder } from "../../recorder/recorder.js";
import { load } from "../core/formats/xdf/bytes.js";
import { transportForTest } from "../core/lsl/helpers.js";
import { scratchPath } from "../support/scratch.js";
import { until } from "../support/wait.js";
import { countingOutlet, countsUp } from "./senders.js";

const DATA_PORT = /(?<=<v4data_port>)\d+/;
const SAMPLE_BYTES = 17;

/** Stands between an outlet and its inlets. `fault` gets the next bytes that the outlet sends. */
async function faultyWire(outletPort: number) {
  const wire = { port: 0, fault: undefined as (bytes: Buffer, inlet: Socket) => void };
  const server = createServer((inlet) => {
    const outlet = connect(outletPort, "127.0.0.1").on("end", () => inlet.end());
    inlet.on("close", () => outlet.destroy()).pipe(outlet);
    for (const socket of [inlet, outlet]) socket.on("error", () => {});
    outlet.on("data", (bytes) => {
      const { fault } = wire;
      wire.fault = undefined;
      if (!fault) return void inlet.write(bytes);
      outlet.destroy();
      fault(bytes, inlet);
    });
  });
  onTestFinished(() => void server.close());
  await once(server.listen(0, "127.0.0.1"), "listening");
  return Object.assign(wire, { port: server.address().port });
}

/** The transport, with the data of one outlet led through another port. */
function rerouted(transport: Transport, uid: string, port: number): Transport {
  const openInlet: Transport["openInlet"] = (found, ...rest) => {
    if (found.header.uid !== uid) return transport.openInlet(found, ...rest);
    const header = parseHeader(found.header.xml.replace(DATA_PORT, String(port)));
    return transport.openInlet({ ...found, header }, ...rest);
  };
  return { ...transport, openInlet };
}

async function recording(transport: Transport, names: string[], more = {}) {
  const path = scratchPath("session.xdf");
  const options = { transport, path, selection: { names }, waitSeconds: Infinity, ...more };
  const recorder = await startRecorder(options);
  onTestFinished(async () => void (await recorder.stop()));
  const statusOf = (name: string) => recorder.status().streams.find((each) => each.name === name);
  async function flowing(name: string) {
    const before = statusOf(name)?.samples ?? 0;
    await until(() => statusOf(name)?.samples > before + 10);
  }
  for (const name of names) await flowing(name);
  return { recorder, path, statusOf, flowing };
}

test.each([
  ["ends inside a sample", (bytes, inlet) => inlet.end(bytes.subarray(0, SAMPLE_BYTES - 3))],
  ["is reset", (_, inlet) => inlet.resetAndDestroy()],
  ["carries garbage", (_, inlet) => inlet.write(Buffer.alloc(5000, 0xfe))],
])("a connection that %s invents no sample, is resumed, and harms no other", async (_, fault) => {
  const transport = await transportForTest();
  await countingOutlet(transport, { name: "sound" });
  const { header } = await countingOutlet(transport, { name: "broken" });
  const wire = await faultyWire(Number(DATA_PORT.exec(header.xml)[0]));
  const { recorder, path, statusOf, flowing } = await recording(
    rerouted(transport, header.uid, wire.port),
    ["sound", "broken"],
  );
  wire.fault = fault;
  await until(() => statusOf("broken").reconnections > 0);
  await flowing("broken");
  const { warnings, failure } = await recorder.stop();
  expect([warnings.join(), failure]).toEqual([
    expect.stringMatching(/"broken".*is lost/),
    undefined,
  ]);
  expect(statusOf("broken").gaps).toBeGreaterThan(0);
  const file = await load(path, { stamps: "raw" });
  expect(file.named("sound").values).toSatisfy(countsUp);
  const { stamps, values } = file.named("broken");
  const dueValues = stamps.map((seconds) => values[0] + Math.round((seconds - stamps[0]) * 100));
  expect(values).toEqual(dueValues);
});

test("a sender that restarts goes on in its stream, and its clock is measured again", async () => {
  const transport = await transportForTest();
  const spec = { name: "EEG", sourceId: "serial 7" };
  const first = await countingOutlet(transport, spec);
  const { recorder, path, statusOf, flowing } = await recording(transport, ["EEG"]);
  await first.close();
  await until(() => statusOf("EEG").state === "lost");
  const restartSeconds = transport.clock.nowSeconds();
  await countingOutlet(transport, spec);
  await flowing("EEG");
  const measured = async () => (await load(path)).streams[0].clockOffsets.at(-1)?.senderSeconds;
  await until(async () => (await measured()) > restartSeconds);
  expect((await recorder.stop()).streams).toMatchObject([{ state: "recording", gaps: 1 }]);
});

test("every outlet on this machine is found, twins too", async () => {
  const transport = await transportForTest();
  const twin = () => countingOutlet(transport, { name: "twin", sourceId: "same" });
  const outlets = [await twin(), await twin()];
  const { recorder } = await recording(transport, ["twin"]);
  outlets.push(await twin());
  await until(() => recorder.status().streams.filter(({ samples }) => samples > 0).length === 3);
  const uidsOf = (items) => items.map(({ uid }) => uid).sort();
  expect(uidsOf((await recorder.stop()).streams)).toEqual(
    uidsOf(outlets.map(({ header }) => header)),
  );
});
