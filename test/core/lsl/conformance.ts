import { expect, test } from "vitest";
import { hostClock } from "../../../core/clock.js";
import { UserError } from "../../../core/errors.js";
import { fieldEquals } from "../../../core/lsl/query.js";
import type { LslBackend } from "../../../core/lsl/transport.js";
import { channelsOf } from "../../../core/stream/channels.js";
import { CHANNEL_FORMATS } from "../../../core/stream/samples.js";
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
