import { UserError } from "../errors.js";
import type { Channel } from "./channels.js";
import { CHANNEL_FORMATS, type ChannelFormat } from "./samples.js";
import {
  element,
  elements,
  findElement,
  findText,
  parseXml,
  renderXml,
  type XmlElement,
  type XmlTree,
} from "./xml.js";

/** The properties that a sender declares for its stream. */
export interface StreamSpec {
  name: string;
  type: string;
  format: ChannelFormat;
  channelCount: number;
  /** 0 for an irregular stream. */
  nominalRateHz: number;
  sourceId: string;
  desc: XmlElement;
}

/** The header of a stream on the network or in a file. Missing fields are empty. */
export interface StreamHeader extends StreamSpec {
  uid: string;
  hostname: string;
  sessionId: string;
  /** The original `<info>` XML document, which a recording stores in full. */
  xml: string;
}

export interface StreamDescription {
  name: string;
  type: string;
  format: ChannelFormat;
  nominalRateHz: number;
  sourceId?: string;
  channels: readonly Channel[];
  /** Additional metadata, stored in the header's `desc` element next to the channels. */
  desc?: XmlTree;
}

/** Room for a full-HD colour frame as one sample. */
export const MAX_CHANNELS = 8 * 1024 * 1024;
/** Holds the largest numeric sample that a header may declare, and is the limit for text. */
export const MAX_SAMPLE_BYTES = 65 * 1024 * 1024;

export function describeStream(description: StreamDescription): StreamSpec {
  const { name, type, format, nominalRateHz, sourceId = "", channels } = description;
  const desc = element("desc", {
    channels: { channel: channels.map((channel) => ({ ...channel })) },
    ...description.desc,
  });
  return { name, type, format, channelCount: channels.length, nominalRateHz, sourceId, desc };
}

/** `more` holds the fields that a transport adds, such as `uid` and its ports. */
export function renderHeader(spec: StreamSpec, more: XmlTree = {}): string {
  const fields = elements({
    name: spec.name,
    type: spec.type,
    channel_count: spec.channelCount,
    channel_format: spec.format,
    source_id: spec.sourceId,
    nominal_srate: spec.nominalRateHz,
    ...more,
  });
  return renderXml({ name: "info", text: "", children: [...fields, spec.desc] });
}

/** The header of a stream that is made here, or changed here, and written to a file. */
export function headerOf(spec: StreamSpec & Partial<StreamHeader>): StreamHeader {
  const { uid = "", hostname = "", sessionId = "" } = spec;
  const xml = renderHeader(spec, { uid, session_id: sessionId, hostname });
  return { ...spec, uid, hostname, sessionId, xml };
}

const parsed = new WeakMap<StreamHeader, XmlElement>();

/** The text of any child of `<info>`, such as `created_at`. */
export function headerField(header: StreamHeader, name: string): string | undefined {
  if (!parsed.has(header)) parsed.set(header, parseXml(header.xml));
  return findText(parsed.get(header)!, name);
}

/** Its errors are half sentences, as those of `parseXml` are. */
export function parseHeader(xml: string): StreamHeader {
  const info = parseXml(xml);
  const text = (name: string): string => findText(info, name) ?? "";
  const refuse = (name: string, expected: string): never => {
    throw new UserError(`its ${name} is "${text(name).slice(0, 40)}", and must be ${expected}`);
  };
  const format =
    CHANNEL_FORMATS.find((known) => known === text("channel_format").trim()) ??
    refuse("channel_format", `one of ${CHANNEL_FORMATS.join(", ")}`);
  const channelCount = Number(text("channel_count") || NaN);
  if (!Number.isInteger(channelCount) || channelCount < 0 || channelCount > MAX_CHANNELS) {
    refuse("channel_count", `a whole number up to ${MAX_CHANNELS}`);
  }
  // Some old senders print the rate in their own locale.
  const nominalRateHz = Number(text("nominal_srate").replace(",", "."));
  if (!Number.isFinite(nominalRateHz) || nominalRateHz < 0) refuse("nominal_srate", "0 or more");
  const header = {
    name: text("name"),
    type: text("type"),
    format,
    channelCount,
    nominalRateHz,
    sourceId: text("source_id"),
    desc: findElement(info, "desc") ?? element("desc", ""),
    uid: text("uid"),
    hostname: text("hostname"),
    sessionId: text("session_id"),
    xml,
  };
  parsed.set(header, info);
  return header;
}
