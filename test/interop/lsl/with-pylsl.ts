import { appendFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { fieldEquals } from "../../../core/lsl/query.js";
import type { LslBackend } from "../../../core/lsl/transport.js";
import { channelsOf } from "../../../core/stream/channels.js";
import { describeStream, headerField, parseHeader } from "../../../core/stream/header.js";
import { CHANNEL_FORMATS } from "../../../core/stream/samples.js";
import { findText } from "../../../core/stream/xml.js";
import {
  bitsOf,
  configWith,
  connectTo,
  noiseBlock,
  specOf,
  transportForTest,
} from "../../core/lsl/helpers.js";
import { until } from "../../support/wait.js";
import { forPeer, startPeer } from "./peer.js";

const AHEAD_SECONDS = 1000;
const ON_OTHER_CLOCK = `unshare --map-root-user --time --monotonic ${AHEAD_SECONDS} --fork --kill-child`;
/** Past 127, the test samples of int8 wrap around. */
const CHANNELS = 130;
const ODD_NAME = "Gerät 脳波 <1> & 𝄞";

const named = (name: string) => fieldEquals("name", name);

/** Real liblsl is the other side of every exchange here. */
export function testWithPylsl(backend: LslBackend) {
  const open = () => transportForTest({ backend });

  describe.each(["1.10", "1.00"])("with a peer of protocol %s", (protocol) => {
    const start = () => {
      const configPath = configWith({});
      if (protocol === "1.00") appendFileSync(configPath, "[tuning]\nUseProtocolVersion = 100\n");
      return startPeer({ configPath });
    };
    const blockOf = (format) => {
      const block = noiseBlock(format, CHANNELS, 200);
      const { values } = block;
      // Protocol 1.00 sends every NaN as the same one.
      if (protocol === "1.00" && format !== "string" && format !== "int64") {
        values.set(values.map((value) => (Number.isNaN(value) ? Infinity : value)));
        values.set([0, -0, 1, -1, 127, 128, -128, -129, 255, 256, -256, -257], CHANNELS);
      }
      return block;
    };

    test("every format comes from pylsl bit for bit", async () => {
      const [peer, transport] = [start(), await open()];
      for (const format of CHANNEL_FORMATS) {
        await peer("publish", { name: format, format, channels: CHANNELS });
        const heard = await connectTo(transport, named(format));
        await peer("push", { name: format, ...forPeer([blockOf(format)]) });
        await heard.received(200);
        expect(Number(headerField(heard.headers[0], "version"))).toBe(Number(protocol));
        expect(bitsOf(heard.blocks), format).toEqual(bitsOf([blockOf(format)]));
      }
    });

    test("every format goes to pylsl bit for bit", async () => {
      const [peer, transport] = [start(), await open()];
      for (const format of CHANNEL_FORMATS) {
        const spec = specOf({ format, channelCount: CHANNELS });
        const outlet = await transport.createOutlet(spec);
        await peer("listen", { name: spec.name, chunk: 7 });
        await until(() => outlet.stats().consumers > 0);
        outlet.push(blockOf(format));
        const pulled = await peer("pull", { name: spec.name, count: 200 });
        expect(pulled, format).toEqual(forPeer([blockOf(format)]));
      }
    });

    test("stamps that pylsl leaves out are deduced, whatever its chunk size", async () => {
      const [peer, transport] = [start(), await open()];
      for (const [chunk, rate] of [
        [0, 64],
        [1, 64],
        [32, 64],
        [0, 0],
      ]) {
        const name = `chunks of ${chunk} at ${rate}`;
        await peer("publish", { name, chunk, rate });
        const heard = await connectTo(transport, named(name), { batchSeconds: 0.1 });
        const { values } = forPeer([blockOf("float32")]);
        const count = Math.floor((200 * CHANNELS) / 3);
        await peer("push", { name, values: values.slice(0, count * 24), stamps: 500 });
        await heard.received(count);
        const stamps = Array.from(
          { length: count },
          (_, at) => 500 - (rate && (count - 1 - at) / rate),
        );
        expect(bitsOf(heard.blocks)).toEqual({ stamps, values: values.slice(0, count * 24) });
      }
    });
  });

  test("a big header with any letters goes both ways, and answers pylsl's queries", async () => {
    const [peer, transport] = [startPeer(), await open()];
    const channels = Array.from({ length: 5000 }, (_, at) => ({ label: `É<${at}>`, unit: "µV" }));
    const basics = { type: "Big", format: "int16", nominalRateHz: 126.8873 } as const;
    const spec = describeStream({ ...basics, name: ODD_NAME, channels });
    await transport.createOutlet(spec);
    await transport.createOutlet(specOf());
    const understood = parseHeader(await peer("listen", { name: ODD_NAME }));
    expect(understood).toMatchObject({ ...basics, name: ODD_NAME });
    expect(channelsOf(understood)).toEqual(channelsOf(spec));
    const query = "count(desc/channels/channel)=5000 and nominal_srate>126.8";
    expect(await peer("find", { query })).toEqual([ODD_NAME]);

    const desc = channels.map(({ label }) => ["label", label]);
    await peer("publish", { name: `${ODD_NAME}'"`, desc });
    const { headers } = await connectTo(transport, named(`${ODD_NAME}'"`));
    expect(headers[0].desc.children.map(({ name, text }) => [name, text])).toEqual(desc);
  });

  test("strings that are not UTF-8 reach a recorder as they were sent", async () => {
    const [peer, transport] = [startPeer(), await open()];
    await peer("publish", { name: "blobs", format: "string", channels: 1, rate: 0 });
    const [stream] = await transport.discover("", { minimum: 1, timeoutSeconds: 80 });
    let packed = "";
    transport.openInlet(stream, {
      onSamples: (it) => (packed = Buffer.from(it.packed).toString("hex")),
    });
    await peer("push", { name: "blobs", values: ["ff00b5"], stamps: [2] });
    expect(await until(() => packed)).toBe("08" + "0000000000000040" + "0103" + "ff00b5");
  });

  test("a sender named in Windows-1252 is followed through a restart", async () => {
    const [peer, transport] = [startPeer(), await open()];
    const stream = { name: "Gerät", encoding: "cp1252" };
    await peer("publish", stream);
    // liblsl compares bytes, and gives us no way to the name's own.
    const heard = await connectTo(transport, backend === "builtin" ? named("Gerät") : "");
    expect(heard.headers[0].name).toBe("Gerät");
    await peer("close", { name: "Gerät" });
    await peer("publish", stream);
    await until(() => heard.headers.length === 2);
    await peer("push", { name: "Gerät", ...forPeer([noiseBlock("float32", 3, 4)]) });
    await heard.received(4);
    expect(bitsOf(heard.blocks)).toEqual(bitsOf([noiseBlock("float32", 3, 4)]));
  });

  test("a sender whose header is not XML is read all the same", async () => {
    const [peer, transport] = [startPeer(), await open()];
    await peer("publish", {
      name: "odd",
      desc: [
        ["cap", "a\x01b"],
        ["sampling rate", "100"],
      ],
    });
    const [{ desc }] = (await connectTo(transport, "")).headers;
    expect(findText(desc, "cap")).toBe("a\x01b");
    if (backend === "builtin") expect(findText(desc, "sampling_rate")).toBe("100");
  });

  test("across two clocks, both sides recover the offset within 1 ms", async () => {
    const [peer, transport] = [startPeer({ enter: ON_OTHER_CLOCK.split(" ") }), await open()];
    await peer("publish", { name: "ahead" });
    const heard = await connectTo(transport, named("ahead"));
    const { header } = await transport.createOutlet(specOf());
    await peer("listen", { name: header.name });
    // A busy machine spoils some rounds, and their round trips say so.
    const isSound = ({ roundTripSeconds }) => roundTripSeconds < 0.002;
    const ours = await until(() => heard.offsets.find(isSound));
    const theirs = await until(async () =>
      [await peer("correction", { name: header.name })].find(isSound),
    );
    expect(Math.abs(ours.offsetSeconds + AHEAD_SECONDS)).toBeLessThan(0.001);
    expect(Math.abs(theirs.offsetSeconds - AHEAD_SECONDS)).toBeLessThan(0.001);
    expect(ours.senderSeconds + ours.offsetSeconds).toBeLessThan(transport.clock.nowSeconds());
  });

  test("pylsl's own recovery finds our outlet again after a restart", async () => {
    const [peer, transport] = [startPeer(), await open()];
    const spec = specOf({ nominalRateHz: 126.8873 });
    const first = await transport.createOutlet(spec);
    await peer("listen", { name: spec.name });
    await first.close();
    const restarted = await transport.createOutlet(spec);
    await until(() => restarted.stats().consumers > 0);
    restarted.push(noiseBlock("float32", 3, 9));
    const pulled = await peer("pull", { name: spec.name, count: 9 });
    expect(pulled).toEqual(forPeer([noiseBlock("float32", 3, 9)]));
  });
}
