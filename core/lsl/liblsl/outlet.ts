import { hostClock, sleep } from "../../clock.js";
import { UserError } from "../../errors.js";
import type { StreamSpec } from "../../stream/header.js";
import { bytesPerValue } from "../../stream/samples.js";
import type { XmlElement } from "../../stream/xml.js";
import { MAX_BUFFER_BYTES, bufferSamples } from "../backend.js";
import type { BufferOptions, Outlet } from "../transport.js";
import { FORMATS, LENGTH_IN_SAMPLES, type Handle, type Liblsl } from "./library.js";

/** liblsl drops what it has not sent when an outlet is destroyed, and does not tell what that is. */
const LINGER_SECONDS = 1;
/** liblsl sets aside about this much for each place in a queue. */
const SLOT_BYTES = 64;

export function queueLength(spec: StreamSpec, options: BufferOptions): number {
  const sampleBytes = SLOT_BYTES + spec.channelCount * bytesPerValue(spec.format);
  return Math.min(bufferSamples(spec, options), Math.floor(MAX_BUFFER_BYTES / sampleBytes));
}

function appendChildren(lsl: Liblsl, parent: Handle, source: XmlElement): void {
  for (const child of source.children) {
    if (child.children.length === 0) lsl.appendValue(parent, child.name, child.text);
    else appendChildren(lsl, lsl.appendChild(parent, child.name), child);
  }
}

export function createOutlet(lsl: Liblsl, spec: StreamSpec, options: BufferOptions): Outlet {
  const { name, type, channelCount, nominalRateHz, format, sourceId } = spec;
  const info = lsl.createInfo(
    name,
    type,
    channelCount,
    nominalRateHz,
    FORMATS[format].code,
    sourceId,
  );
  appendChildren(lsl, lsl.getDesc(info), spec.desc);
  const outlet = lsl.createOutlet(info, 0, queueLength(spec, options), LENGTH_IN_SAMPLES);
  lsl.destroyInfo(info);
  if (!outlet) {
    throw new UserError(`liblsl cannot publish "${name}". Run driftlock doctor to find out why.`);
  }
  const pushNumbers = lsl.pushNumbers(format);
  let pushedSamples = 0;
  let lingerUntilSeconds = 0;
  let isOpen = true;
  const consumers = () => (isOpen ? lsl.haveConsumers(outlet) : 0);
  return {
    header: lsl.takeHeader(lsl.outletInfo(outlet)),
    push({ stampsSeconds, values }) {
      let code: number;
      if (Array.isArray(values)) {
        // The terminator keeps an empty string from becoming a null pointer.
        const texts = values.map((text) => Buffer.from(`${text}\0`));
        const lengths = Uint32Array.from(texts, ({ length }) => length - 1);
        code = lsl.pushTexts(outlet, texts, lengths, values.length, stampsSeconds);
      } else code = pushNumbers(outlet, values, values.length, stampsSeconds);
      if (code < 0) throw new Error(`liblsl refused samples of "${name}" with error ${code}.`);
      pushedSamples += stampsSeconds.length;
      lingerUntilSeconds = hostClock.nowSeconds() + LINGER_SECONDS;
    },
    stats: () => ({ consumers: consumers(), pushedSamples, overflowSamples: null }),
    async close() {
      if (consumers() > 0) await sleep(hostClock, lingerUntilSeconds - hostClock.nowSeconds());
      isOpen = false;
      await lsl.destroyOutlet(outlet);
    },
  };
}
