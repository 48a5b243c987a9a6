import { expect, test } from "vitest";
import { hostClock } from "../../../core/clock.js";
import { UserError } from "../../../core/errors.js";
import { loadConfig } from "../../../core/lsl/config.js";
import { fieldEquals } from "../../../core/lsl/query.js";
import type { LslBackend } from "../../../core/lsl/transport.js";
import { portsOf } from "../../../core/lsl/wire/messages.js";
import { channelsOf } from "../../../core/stream/channels.js";
import { CHANNEL_FORMATS } from "../../../core/stream/samples.js";
import { until } from "../../support/wait.js";
import {
  bitsOf,
  configWith,
  connectTo,
  findAll,
  listenTo,
  noiseBlock,
  pairOn,
  specOf,
  transportForTest,
} from "./helpers.js";

/** What every back end must do. */
export function testConformance(backend: LslBackend) {
  const open = () => transportForTest({ backend });
  const block = (count: number, seed = 1) => noiseBlock("float32", 3, count, seed);

  test.each(CHANNEL_FORMATS)("%s samples and stamps arrive bit for bit", async (format) => {
    const { outlet, heard } = await pairOn(await open(), specOf({ format }));
    const blocks = [1, 300, 2].map((count) => noiseBlock(format, 3, count, count));
    for (const each of blocks) outlet.push(each);
    await heard.received(303);
    expect(bitsOf(heard.blocks)).toEqual(bitsOf(blocks));
    expect(outlet.stats()).toMatchObject({ consumers: 1, pushedSamples: 303 });
  });

  test("a video frame as one sample arrives whole", async () => {
    const channelCount = 320 * 240 * 3;
    const spec = specOf({ format: "int8", channelCount, nominalRateHz: 30 });
    const { outlet, heard } = await pairOn(await open(), spec, { batchSeconds: 0.1 });
    const frames = noiseBlock("int8", channelCount, 3);
    outlet.push(frames);
    await heard.received(3);
    expect(bitsOf(heard.blocks)).toEqual(bitsOf([frames]));
  });

  test("a sample that another program stamps 0 is not lost", async () => {
    const outlet = await (await transportForTest()).createOutlet(specOf());
    const heard = await connectTo(await open(), "");
    await until(() => outlet.stats().consumers > 0);
    outlet.push({ ...block(3), stampsSeconds: Float64Array.of(0, 0.01, 0.02) });
    await heard.received(3);
    expect(bitsOf(heard.blocks).stamps).toEqual([0, 0.01, 0.02]);
  });

  test("an inlet that stalls loses the oldest samples, and the loss is counted", async () => {
    const spec = specOf({ channelCount: 1000 });
    const { outlet, heard } = await pairOn(await open(), spec, { maxBufferSeconds: 1 });
    const { values } = noiseBlock("float32", 1000, 20);
    let pushed = 0;
    const push = () => {
      const stampsSeconds = Float64Array.from({ length: 20 }, () => 1 + pushed++ / 100);
      outlet.push({ stampsSeconds, values });
    };
    const counted = () => heard.inlet.stats().overflowSamples + outlet.stats().overflowSamples;
    const newest = () => heard.blocks.at(-1)?.stampsSeconds.at(-1);
    push();
    await heard.received(20);
    await until(async () => {
      for (let blocks = 0; blocks < 100; blocks++) push();
      // The process is busy while samples arrive, as in a long computation.
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200);
      await until(() => newest() === 1 + (pushed - 1) / 100);
      return counted() > 0;
    });
    const missing = pushed - heard.inlet.stats().receivedSamples;
    expect(heard.overflow).toBe(heard.inlet.stats().overflowSamples);
    // liblsl's outlets drop without telling, so there the count is only a least figure.
    if (outlet.stats().overflowSamples === null) expect(counted()).toBeLessThanOrEqual(missing);
    else expect(counted()).toBe(missing);
  });

  test("lsl_api.cfg sets the ports and the session, and other sessions are unseen", async () => {
    const { basePort, portRange, sessionId } = loadConfig();
    const other = await transportForTest({ configPath: configWith({ SessionID: "next door" }) });
    await other.createOutlet(specOf());
    const transport = await open();
    const { header } = await transport.createOutlet(specOf());
    const found = await findAll(transport, "type='EEG' or session_id='next door'");
    expect(found.map((stream) => stream.header.uid)).toEqual([header.uid]);
    expect(await findAll(other, "")).toMatchObject([{ header: { sessionId: "next door" } }]);
    expect(header.sessionId).toBe(sessionId);
    const { dataPort, servicePort } = portsOf(header);
    for (const port of [dataPort, servicePort]) {
      expect(port - basePort).toSatisfy((place) => place >= 0 && place < portRange);
    }
  });

  test("watches see their own streams come and go, however many share a machine", async () => {
    const transport = await open();
    const seen = { all: [], first: [], later: [] };
    const queries = { all: "", first: "name='0'", later: "name='later'" };
    for (const [key, query] of Object.entries(queries)) {
      transport.watch(query, (streams) => (seen[key] = streams.map(({ header }) => header.name)));
    }
    const names = Array.from({ length: 12 }, (_, index) => String(index));
    const outlets = [];
    for (const name of names) outlets.push(await transport.createOutlet(specOf({ name })));
    await until(() => seen.all.length === 12 && seen.first.length > 0);
    expect(seen).toMatchObject({ first: ["0"], later: [] });
    await outlets[0].close();
    await transport.createOutlet(specOf({ name: "later" }));
    await until(() => seen.first.length === 0 && seen.later.length > 0);
    await until(() => !seen.all.includes("0"));
    expect(seen.all.sort()).toEqual([...names.slice(1), "later"].sort());
  });

  test("discovery gives the short header, and the inlet the full one", async () => {
    const transport = await open();
    const { heard, spec, outlet } = await pairOn(transport);
    const [found] = await findAll(transport, fieldEquals("name", spec.name));
    expect(found.header).toMatchObject({ uid: outlet.header.uid, type: "EEG", nominalRateHz: 100 });
    expect(found.header.desc.children).toEqual([]);
    expect(channelsOf(heard.headers[0])).toEqual(channelsOf(spec));
  });

  test("queries are XPath over the full header, and names stay text", async () => {
    const transport = await open();
    const odd = `it's "odd" <µ> ' or '1'='1`;
    await transport.createOutlet(specOf({ name: odd }));
    await transport.createOutlet(specOf({ name: "Gaze", type: "Gaze", nominalRateHz: 500 }));
    const names = async (query: string, count = 1) =>
      (await findAll(transport, query, count)).map(({ header }) => header.name).sort();
    expect(await names(fieldEquals("name", odd))).toEqual([odd]);
    expect(await names("nominal_srate>200 and starts-with(name,'Ga')")).toEqual(["Gaze"]);
    expect(await names("desc/channels/channel[label='Cz']", 2)).toEqual(["Gaze", odd]);
    expect(await transport.discover("type='eeg'", { timeoutSeconds: 0.2 })).toEqual([]);
    await expect(transport.discover("name=")).rejects.toThrow(UserError);
  });

  test("the clock is the host's, and its offset to itself is zero", async () => {
    const transport = await open();
    const before = hostClock.nowSeconds();
    const { heard } = await pairOn(transport);
    const { offsetSeconds, roundTripSeconds, senderSeconds } = await until(() => heard.offsets[0]);
    expect(Math.abs(offsetSeconds)).toBeLessThanOrEqual(roundTripSeconds / 2 + 1e-6);
    expect(senderSeconds).toBeGreaterThan(before);
    expect(senderSeconds).toBeLessThan(transport.clock.nowSeconds());
  });

  test("an inlet gets the last samples of an outlet that closes, and no more", async () => {
    const { outlet, heard } = await pairOn(await open(), specOf(), { batchSeconds: 0.1 });
    outlet.push(block(20_000));
    await outlet.close();
    await until(() => heard.losses.length > 0);
    expect(bitsOf(heard.blocks)).toEqual(bitsOf([block(20_000)]));
    expect(heard.inlet.stats().state).toBe("lost");
  });

  test("all inlets of a restarted sender go on with it, clock included", async () => {
    const transport = await open();
    const { outlet, heard, spec } = await pairOn(transport);
    const second = listenTo(transport, (await findAll(transport, ""))[0]);
    await until(() => second.headers.length > 0);
    await outlet.close();
    const restarted = await transport.createOutlet(spec);
    await until(() => heard.headers.length === 2 && second.headers.length === 2);
    const offsetsBefore = heard.offsets.length;
    await until(() => restarted.stats().consumers > 0);
    restarted.push(block(5));
    await heard.received(5);
    await until(() => heard.offsets.length > offsetsBefore);
    expect(heard.headers[1].uid).toBe(restarted.header.uid);
    expect(heard.losses.length).toBeGreaterThan(0);
  });

  test("recovery passes over a twin that was there all along", async () => {
    const transport = await open();
    const spec = specOf();
    const twin = await transport.createOutlet(spec);
    const { outlet, heard } = await pairOn(transport, spec);
    await outlet.close();
    // A second reason means that a search and a retry have been made.
    await until(() => heard.losses.length > 1 || heard.headers.length > 1);
    const restarted = await transport.createOutlet(spec);
    await until(() => heard.headers.length > 1);
    expect(heard.headers[1].uid).toBe(restarted.header.uid);
    expect(twin.stats().consumers).toBe(0);
  });

  test("a block of the wrong shape, or a stream without a name, is refused", async () => {
    const transport = await open();
    const outlet = await transport.createOutlet(specOf());
    expect(() => outlet.push(noiseBlock("float32", 2, 4))).toThrow(/takes 12 values/);
    expect(() => outlet.push(noiseBlock("int32", 3, 4))).toThrow(/Float32Array/);
    await expect(transport.createOutlet(specOf({ name: "" }))).rejects.toThrow(UserError);
  });

  test("closing ends a search, and closing twice is harmless", async () => {
    const transport = await open();
    const { outlet, heard } = await pairOn(transport);
    const search = findAll(transport, "name='absent'");
    await Promise.all([transport.close(), transport.close(), outlet.close(), heard.inlet.close()]);
    expect(await search).toEqual([]);
    expect(heard.inlet.stats().state).toBe("closed");
    outlet.push(block(1));
    expect(outlet.stats().pushedSamples).toBe(0);
  });
}
