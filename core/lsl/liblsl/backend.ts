import { hostClock } from "../../clock.js";
import type { Backend } from "../backend.js";
import type { LslConfig } from "../config.js";
import { loadLiblsl } from "./library.js";
import { LiblslLink, measureOffset } from "./link.js";
import { createOutlet } from "./outlet.js";
import { watchStreams } from "./resolver.js";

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
      const stop = watchStreams(lsl, query, onChange);
      let stopped: Promise<void> | undefined;
      return () => void (stopped ??= awaitedAtClose(stop()));
    },
    connect: ({ header }, events, options) => new LiblslLink(lsl, header, events, options),
    measureOffset: (stream, signal) => awaitedAtClose(measureOffset(lsl, stream, signal)),
    close: async () => void (await Promise.all(pending)),
  };
}
