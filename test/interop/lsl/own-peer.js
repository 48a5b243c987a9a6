// The built-in LSL in a process of its own, for tests that put it on another host. It is called as
// peer.py is, and takes only strings.
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { describeStream, fieldEquals, openTransport } from "../../../dist/index.js";

const transport = await openTransport();
const outlets = new Map();
const inlets = new Map();

async function until(condition) {
  while (!condition()) await sleep(20);
}

const calls = {
  async publish({ name }) {
    const basics = { name, type: "Markers", format: "string", nominalRateHz: 0 };
    const spec = describeStream({ ...basics, channels: [{ label: "Marker" }] });
    outlets.set(name, await transport.createOutlet(spec));
  },
  async push({ name, values, stamps }) {
    await until(() => outlets.get(name).stats().consumers > 0);
    const texts = values.map((hex) => Buffer.from(hex, "hex").toString());
    outlets.get(name).push({ stampsSeconds: Float64Array.from(stamps), values: texts });
  },
  async addresses({ seconds }) {
    const streams = await transport.discover("", { timeoutSeconds: seconds });
    return streams.map(({ header, address }) => [header.name, address]).sort();
  },
  async listen({ name }) {
    const limits = { minimum: 1, timeoutSeconds: 80 };
    const [stream] = await transport.discover(fieldEquals("name", name), limits);
    const heard = { stamps: [], values: [] };
    inlets.set(name, heard);
    transport.openInlet(stream, {
      onClockOffset: (offset) => (heard.offset = offset),
      onSamples(samples) {
        const { stampsSeconds, values } = samples.decode();
        heard.stamps.push(...stampsSeconds);
        heard.values.push(...values.map((text) => Buffer.from(text).toString("hex")));
      },
    });
    return stream.address;
  },
  async pull({ name, count }) {
    const { stamps, values } = inlets.get(name);
    await until(() => stamps.length >= count);
    return { stamps, values };
  },
  async correction({ name }) {
    await until(() => inlets.get(name).offset);
    return inlets.get(name).offset;
  },
};

for await (const line of createInterface(process.stdin)) {
  const [name, argumentsByName] = JSON.parse(line);
  console.log(JSON.stringify((await calls[name](argumentsByName)) ?? null));
}
await transport.close();
