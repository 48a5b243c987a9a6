import type { Channel } from "../../core/stream/channels.js";
import type { StreamSpec } from "../../core/stream/header.js";
import type { ChannelFormat } from "../../core/stream/samples.js";
import {
  element,
  elements,
  findElement,
  findText,
  withChild,
  type XmlTree,
} from "../../core/stream/xml.js";
import { VERSION } from "../../core/version.js";
import type { Source } from "./derivation.js";

export interface DerivedStream {
  /** Ends its name. */
  suffix: string;
  nominalRateHz: number;
  /** Each with its `name` and its settings, in order. */
  steps: XmlTree[];
  /** The longest that a sample waits for later ones. Its stamp does not move by this. */
  waitSeconds: number;
  /** Default: those of the source. */
  type?: string;
  channels?: Channel[];
}

/** Doubles only where the source has more digits than a float holds. */
function formatFor({ format }: StreamSpec): ChannelFormat {
  return ["float32", "int16", "int8"].includes(format) ? "float32" : "double64";
}

/** The source id of every stream that is derived from this one begins with it. */
export function derivedIdPrefix({ sourceId, name }: StreamSpec): string {
  return `${sourceId || name}/`;
}

/** Keeps what the source says of itself, and adds `desc/processing`, after any steps that it has been through. */
export function derivedSpec({ spec, name }: Source, derived: DerivedStream): StreamSpec {
  const { suffix, nominalRateHz, steps, waitSeconds, type = spec.type, channels } = derived;
  const processing = element("processing", {
    software: `driftlock ${VERSION}`,
    source: { name: spec.name, source_id: spec.sourceId, nominal_srate: spec.nominalRateHz },
    wait_seconds: Number((waitSecondsOf(spec) + waitSeconds).toFixed(3)),
  });
  const earlier = findElement(spec.desc, "processing")?.children ?? [];
  processing.children.push(
    ...earlier.filter(({ name }) => name === "step"),
    ...elements({ step: steps }),
  );
  const channel = channels?.map((entry) => ({ ...entry }));
  const desc = channel ? withChild(spec.desc, element("channels", { channel })) : spec.desc;
  return {
    name: `${name}-${suffix}`,
    type,
    format: formatFor(spec),
    channelCount: channels?.length ?? spec.channelCount,
    nominalRateHz,
    sourceId: `${derivedIdPrefix(spec)}${name}-${suffix}`,
    desc: withChild(desc, processing),
  };
}

/** Whether driftlock computed this stream from another. */
export function isDerived(spec: StreamSpec): boolean {
  return findText(spec.desc, "processing/software")?.startsWith("driftlock") ?? false;
}

/** How long after their time a live stream's samples may come, because they were being processed. */
export function waitSecondsOf(spec: StreamSpec): number {
  return Number(findText(spec.desc, "processing/wait_seconds")) || 0;
}
