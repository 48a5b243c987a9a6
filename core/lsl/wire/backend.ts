import { hostClock, type Cancel } from "../../clock.js";
import { bufferSamples, type Backend } from "../backend.js";
import type { LslConfig } from "../config.js";
import type { ClockOffset, FoundStream } from "../transport.js";
import { ClockProbe } from "./clock-probe.js";
import { WireLink } from "./link.js";
import { endpointOf } from "./messages.js";
import { WireOutlet } from "./outlet.js";
import { watchStreams } from "./resolver.js";
import { listenOnSharedPort } from "./shared-port.js";
import { shareWatches } from "./shared-watch.js";
import { XPathJudge } from "./xpath-judge.js";

async function measureOffset(stream: FoundStream, signal: AbortSignal) {
  if (signal.aborted) return undefined;
  const { address, servicePort } = endpointOf(stream);
  const probe = new ClockProbe(address, servicePort);
  const offset = await new Promise<ClockOffset | undefined>((resolve) => probe.measure(resolve));
  probe.close();
  return offset;
}

/** LSL's wire protocol, spoken with Node's own sockets. */
export function openWire(config: LslConfig): Backend {
  const judge = new XPathJudge();
  const outlets = new Set<WireOutlet>();
  let sharedPort: Promise<Cancel> | undefined;
  return {
    clock: hostClock,
    async createOutlet(spec, options) {
      const outlet = await WireOutlet.open(spec, options, config, judge);
      outlets.add(outlet);
      await (sharedPort ??= listenOnSharedPort(config, (query, peer) => {
        for (const each of outlets) each.answer(query, peer);
      }));
      return {
        header: outlet.header,
        push: (block) => outlet.push(block),
        stats: () => outlet.stats(),
        async close() {
          outlets.delete(outlet);
          const unused = outlets.size === 0 ? sharedPort : undefined;
          if (unused) sharedPort = undefined;
          await Promise.all([outlet.close(), unused?.then((stop) => stop())]);
        },
      };
    },
    watch: shareWatches((query, onChange) => watchStreams(config, query, onChange)),
    connect: (stream, events, options) =>
      new WireLink(stream, events, {
        batchSeconds: options.batchSeconds,
        maxBufferSamples: bufferSamples(stream.header, options),
      }),
    measureOffset,
    close: () => judge.close(),
  };
}
