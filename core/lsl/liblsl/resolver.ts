import { every, hostClock } from "../../clock.js";
import { UserError } from "../../errors.js";
import { parseHeader, type StreamHeader } from "../../stream/header.js";
import type { FoundStream } from "../transport.js";
import type { Handle, Liblsl } from "./library.js";

const POLL_SECONDS = 0.05;
const FORGET_AFTER_SECONDS = 5;
const MAX_STREAMS = 4096;

// Only liblsl's own record of a stream holds its address, so that lives as long as the header does.
const infos = new WeakMap<StreamHeader, Handle>();
const cleanup = new FinalizationRegistry<() => void>((destroy) => destroy());

export function resolvedInfo(header: StreamHeader): Handle | undefined {
  return infos.get(header);
}

function destroyerOf(lsl: Liblsl, info: Handle): () => void {
  return () => lsl.destroyInfo(info);
}

function adopt(lsl: Liblsl, info: Handle, xml: string): FoundStream | undefined {
  try {
    const header = parseHeader(xml);
    infos.set(header, info);
    cleanup.register(header, destroyerOf(lsl, info));
    return { header };
  } catch {
    // One malformed sender must not hide the others.
    lsl.destroyInfo(info);
    return undefined;
  }
}

/** Gives the function that stops it, to be called once. */
export function watchStreams(
  lsl: Liblsl,
  query: string,
  onChange: (streams: FoundStream[]) => void,
): () => Promise<void> {
  // liblsl puts "session_id='…' and" before it, with no brackets.
  const resolver = lsl.createResolver(`(${query || "true()"})`, FORGET_AFTER_SECONDS);
  if (!resolver) throw new UserError("liblsl cannot search. Run driftlock doctor to find out why.");
  const results = new BigUint64Array(MAX_STREAMS);
  let known = new Map<string, FoundStream | undefined>();
  const stopPolling = every(hostClock, POLL_SECONDS, () => {
    const count = Math.max(lsl.resolverResults(resolver, results, results.length), 0);
    const before = known;
    known = new Map();
    for (const info of results.subarray(0, count)) {
      const xml = lsl.xmlOf(info);
      if (before.has(xml)) lsl.destroyInfo(info);
      known.set(xml, before.has(xml) ? before.get(xml) : adopt(lsl, info, xml));
    }
    if (known.size === before.size && [...known.keys()].every((xml) => before.has(xml))) return;
    onChange([...known.values()].filter((stream) => stream !== undefined));
  });
  return () => {
    stopPolling();
    return lsl.destroyResolver(resolver);
  };
}
