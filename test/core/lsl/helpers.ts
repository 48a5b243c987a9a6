import { randomUUID } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { onTestFinished } from "vitest";
import { openTransport } from "../../../core/lsl/open.js";
import { fieldEquals } from "../../../core/lsl/query.js";
import type { InletOptions, Transport, TransportOptions } from "../../../core/lsl/transport.js";
import { seededRandom } from "../../../core/random.js";
import { describeStream, type StreamSpec } from "../../../core/stream/header.js";
import { allocateValues, bytesOf, type ChannelFormat } from "../../../core/stream/samples.js";
import { scratchPath } from "../../support/scratch.js";
import { until } from "../../support/wait.js";

export async function transportForTest(options?: TransportOptions) {
  const transport = await openTransport(options);
  onTestFinished(() => transport.close());
  return transport;
}

/** The test file's own configuration, with some keys changed. */
export function configWith(changes: Record<string, string | number>) {
  let text = readFileSync(process.env.LSLAPICFG!, "utf8");
  for (const [key, value] of Object.entries(changes)) {
    text = text.replace(new RegExp(`^${key} = .*`, "m"), `${key} = ${value}`);
  }
  const path = scratchPath("lsl_api.cfg");
  writeFileSync(path, text);
  return path;
}

export function specOf(changes: Partial<StreamSpec> = {}): StreamSpec {
  const channels = [{ label: "Cz", unit: "µV" }, { label: "a<b&c" }, { label: "Oz" }];
  const name = randomUUID();
  const basics = { name, type: "EEG", format: "float32", nominalRateHz: 100 } as const;
  return { ...describeStream({ ...basics, sourceId: name, channels }), ...changes };
}

const TEXTS = ["", "µV €𝄞", "nul\0inside", "a".repeat(255), "b".repeat(256), "c".repeat(70_000)];

/** Random bits, so NaNs with payloads and subnormals are among the floats. */
export function noiseBlock(format: ChannelFormat, channelCount: number, count: number, seed = 1) {
  const random = seededRandom(seed);
  const values = allocateValues(format, channelCount * count);
  if (Array.isArray(values)) values.forEach((_, at) => (values[at] = TEXTS[at] ?? `text ${at}`));
  else {
    const bytes = new Uint8Array(values.buffer);
    bytes.forEach((_, at) => (bytes[at] = random.uniform() * 256));
  }
  const stampsSeconds = Float64Array.from({ length: count }, (_, at) => 9 + at + random.uniform());
  return { stampsSeconds, values };
}

/** Blocks as plain data that is equal only if every bit is. */
export function bitsOf(blocks) {
  return {
    stamps: blocks.flatMap(({ stampsSeconds }) => [...stampsSeconds]),
    values: Array.isArray(blocks[0]?.values)
      ? blocks.flatMap(({ values }) => values)
      : blocks.map(({ values }) => Buffer.from(bytesOf(values)).toString("hex")).join(""),
  };
}

export function findAll(transport: Transport, query: string, minimum = 1) {
  return transport.discover(query, { minimum, timeoutSeconds: 80 });
}

export function listenTo(transport: Transport, stream, options?: InletOptions) {
  const heard = { headers: [], blocks: [], offsets: [], losses: [], unreadable: [], overflow: 0 };
  const inlet = transport.openInlet(
    stream,
    {
      onConnected: (header) => heard.headers.push(header),
      onSamples: (samples) => heard.blocks.push(samples.decode()),
      onClockOffset: (offset) => heard.offsets.push(offset),
      onLost: (reason) => heard.losses.push(reason),
      onUnreadable: (reason) => heard.unreadable.push(reason),
      onOverflow: (dropped) => (heard.overflow += dropped),
    },
    options,
  );
  const received = (count: number) => until(() => inlet.stats().receivedSamples >= count);
  return Object.assign(heard, { inlet, received });
}

export async function connectTo(transport: Transport, query: string, options?: InletOptions) {
  const [stream] = await findAll(transport, query);
  const heard = listenTo(transport, stream, options);
  await until(() => heard.headers.length > 0);
  return heard;
}

/** An outlet, and an inlet that is connected to it. */
export async function pairOn(transport: Transport, spec = specOf(), options?: InletOptions) {
  const outlet = await transport.createOutlet(spec);
  const heard = await connectTo(transport, fieldEquals("uid", outlet.header.uid), options);
  await until(() => outlet.stats().consumers > 0);
  return { outlet, heard, spec };
}
