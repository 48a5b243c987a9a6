import { UserError } from "../errors.js";
import { MAX_CHANNELS, type StreamSpec } from "../stream/header.js";
import { allocateValues, type SampleBlock } from "../stream/samples.js";
import type { Backend } from "./backend.js";
import { loadConfig, type LslConfig } from "./config.js";
import { discover } from "./discover.js";
import { checkQuery, onOneLine } from "./query.js";
import { RecoveringInlet } from "./recovering-inlet.js";
import type { LslBackend, Outlet, Transport, TransportOptions } from "./transport.js";

/** The three travel in discovery answers and recovery queries, each one datagram. */
const MAX_LABEL_BYTES = 1024;

function checkSpec({ name, type, sourceId, channelCount, nominalRateHz }: StreamSpec): void {
  if (name.trim() === "") throw new UserError("A stream needs a name. Give it one.");
  const refuse = (need: string): never => {
    throw new UserError(`Cannot publish "${name.slice(0, 60)}": ${need}.`);
  };
  if ([name, type, sourceId].some((text) => Buffer.byteLength(text) > MAX_LABEL_BYTES)) {
    refuse(`its name, type and source id must each fit in ${MAX_LABEL_BYTES} bytes`);
  }
  if (!Number.isInteger(channelCount) || channelCount < 1 || channelCount > MAX_CHANNELS) {
    refuse(`it has ${channelCount} channels, and needs from 1 to ${MAX_CHANNELS}`);
  }
  if (!Number.isFinite(nominalRateHz) || nominalRateHz < 0) {
    refuse(`its rate is ${nominalRateHz}, and must be 0 or more`);
  }
}

/** A block of the wrong size or type would put every later value in the wrong channel. */
function checkedOutlet(outlet: Outlet, onClosed: () => void): Outlet {
  const { name, format, channelCount } = outlet.header;
  const arrayType = allocateValues(format, 0).constructor;
  let closed: Promise<void> | undefined;
  return {
    header: outlet.header,
    push(block: SampleBlock) {
      const { stampsSeconds, values } = block;
      const expected = stampsSeconds.length * channelCount;
      if (!(values instanceof arrayType) || values.length !== expected) {
        throw new TypeError(
          `"${name}" takes ${expected} values in a ${arrayType.name} for this block, ` +
            `and got ${block.values.length} in a ${block.values.constructor.name}.`,
        );
      }
      if (!closed && expected > 0) outlet.push(block);
    },
    stats: () => outlet.stats(),
    close: () => (closed ??= outlet.close().finally(onClosed)),
  };
}

async function openBackend(name: LslBackend, config: LslConfig): Promise<Backend> {
  return name === "liblsl"
    ? (await import("./liblsl/backend.js")).openLiblsl(config)
    : (await import("./wire/backend.js")).openWire(config);
}

export async function openTransport(options: TransportOptions = {}): Promise<Transport> {
  const name = options.backend ?? "builtin";
  const backend = await openBackend(name, loadConfig(options.configPath));
  const outlets = new Set<Outlet>();
  const inlets = new Set<RecoveringInlet>();
  const closing = new AbortController();
  const watches = new Set<() => void>();
  let closed: Promise<void> | undefined;

  const checkOpen = (): void => {
    if (closed) throw new Error("The LSL transport is closed.");
  };
  const watch: Transport["watch"] = (query, onChange) => {
    checkQuery(query);
    if (closed) return () => undefined;
    const stop = backend.watch(onOneLine(query), onChange);
    watches.add(stop);
    return () => void (watches.delete(stop) && stop());
  };
  const close = async (): Promise<void> => {
    closing.abort();
    for (const stop of watches) stop();
    watches.clear();
    // Outlets first, so that inlets of the same transport get their last samples.
    await Promise.all([...outlets].map((outlet) => outlet.close()));
    await Promise.all([...inlets].map((inlet) => inlet.close()));
    await backend.close();
  };

  return {
    backend: name,
    clock: backend.clock,
    async createOutlet(spec, bufferOptions = {}) {
      checkOpen();
      checkSpec(spec);
      const created = await backend.createOutlet(spec, bufferOptions);
      const outlet = checkedOutlet(created, () => outlets.delete(outlet));
      outlets.add(outlet);
      if (closed) await outlet.close();
      return outlet;
    },
    async discover(query, { signal, ...limits } = {}) {
      const either = AbortSignal.any(signal ? [signal, closing.signal] : [closing.signal]);
      return discover({ watch, clock: backend.clock }, query, { ...limits, signal: either });
    },
    watch,
    openInlet(stream, listener, inletOptions = {}) {
      checkOpen();
      const isTaken = (uid: string): boolean =>
        [...inlets].some(
          ({ uids }) => uids.has(uid) && ![...inlet.uids].some((own) => uids.has(own)),
        );
      const inlet: RecoveringInlet = new RecoveringInlet(
        backend,
        stream,
        listener,
        inletOptions,
        isTaken,
      );
      inlets.add(inlet);
      return {
        stats: () => inlet.stats(),
        close: () => inlet.close().finally(() => inlets.delete(inlet)),
      };
    },
    close: () => (closed ??= close()),
  };
}
