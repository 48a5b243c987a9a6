import { every, hostClock, type Cancel } from "../../clock.js";
import { UserError } from "../../errors.js";
import { parseHeader } from "../../stream/header.js";
import { findText, parseXml } from "../../stream/xml.js";
import type { Backend } from "../backend.js";
import type { LslConfig } from "../config.js";
import type { FoundStream } from "../transport.js";
import { loadLiblsl, type Handle, type Liblsl } from "./library.js";
import { LiblslLink, measureOffset } from "./link.js";
import { createOutlet } from "./outlet.js";

const POLL_SECONDS = 0.05;
const FORGET_AFTER_SECONDS = 5;
const MAX_STREAMS = 4096;

function streamOf(xml: string): FoundStream | undefined {
  try {
    const info = parseXml(xml);
    const address = findText(info, "v4address") || findText(info, "v6address") || undefined;
    return { header: parseHeader(xml), address };
  } catch {
    return undefined; // One malformed sender must not hide the others.
  }
}

function pollResolver(
  lsl: Liblsl,
  resolver: Handle,
  onChange: (found: FoundStream[]) => void,
): Cancel {
  const results = new BigUint64Array(MAX_STREAMS);
  let known = new Map<string, FoundStream | undefined>();
  return every(hostClock, POLL_SECONDS, () => {
    const count = Math.max(lsl.resolverResults(resolver, results, results.length), 0);
    const documents = [...results.subarray(0, count)].map(lsl.takeXml);
    if (count === known.size && documents.every((xml) => known.has(xml))) return;
    known = new Map(documents.map((xml) => [xml, known.get(xml) ?? streamOf(xml)]));
    onChange([...known.values()].filter((stream) => stream !== undefined));
  });
}

/** The real library, through koffi. */
export function openLiblsl(config: LslConfig): Backend {
  const lsl = loadLiblsl(config);
  const pending = new Set<Promise<unknown>>();
  const awaitedAtClose = <T>(work: Promise<T>): Promise<T> => {
    pending.add(work);
    return work.finally(() => pending.delete(work));
  };
  return {
    clock: { ...hostClock, nowSeconds: () => lsl.localClock() },
    createOutlet: (spec, options) => Promise.resolve(createOutlet(lsl, spec, options)),
    watch(query, onChange) {
      // liblsl puts "session_id='…' and" before it, with no brackets.
      const resolver = lsl.createResolver(`(${query || "true()"})`, FORGET_AFTER_SECONDS);
      if (!resolver)
        throw new UserError("liblsl cannot search. Run driftlock doctor to find out why.");
      const stopPolling = pollResolver(lsl, resolver, onChange);
      let isRunning = true;
      return () => {
        stopPolling();
        if (isRunning) void awaitedAtClose(lsl.destroyResolver(resolver));
        isRunning = false;
      };
    },
    connect: ({ header }, events, options) => new LiblslLink(lsl, header, events, options),
    measureOffset: (stream, signal) => awaitedAtClose(measureOffset(lsl, stream, signal)),
    close: async () => void (await Promise.all(pending)),
  };
}
