// The text messages of LSL's protocol 1.10. No I/O. A parser gives undefined for what it cannot use.
import { UserError } from "../../errors.js";
import { packSamples } from "../../formats/xdf/packing.js";
import { isPortNumber } from "../../network.js";
import { setting } from "../../setting-names.js";
import { headerField, parseHeader, type StreamHeader } from "../../stream/header.js";
import { allocateValues, bytesPerValue } from "../../stream/samples.js";
import { MalformedXmlError } from "../../stream/xml.js";
import { familyOf, type Family } from "../config.js";
import { TAGS, type SampleShape } from "../packing.js";
import { MAX_QUERY_BYTES } from "../query.js";
import type { FoundStream } from "../transport.js";
import { LOOPBACK } from "./sockets.js";

const PROTOCOL_VERSION = 110;
const LEGACY_VERSION = 100;
/** For a request, and for the lines that answer one. */
export const MAX_HEAD_BYTES = MAX_QUERY_BYTES + 4096;
export const FULL_INFO_REQUEST = "LSL:fullinfo\r\n";
/** Protocol 1.00 names no version. The next line holds the lengths of buffer and chunk. */
export const LEGACY_FEED_METHOD = "LSL:streamfeed";
export const END_OF_HEAD = "\r\n\r\n";
const LITTLE_ENDIAN = "1234";
export const NOT_LSL = "its answer is not LSL";
export const PORT_TAKEN = "another stream has taken its port";

export type Datagram =
  | { kind: "query"; query: string; returnPort: number; queryId: string }
  | { kind: "probe"; waveId: string; sentText: string };

export function renderQuery(query: string, returnPort: number, queryId: string): string {
  return `LSL:shortinfo\r\n${query}\r\n${returnPort} ${queryId}\r\n`;
}

export function renderProbe(waveId: number, sentSeconds: number): string {
  return `LSL:timedata\r\n${waveId} ${sentSeconds}\r\n`;
}

export function parseDatagram(bytes: Buffer): Datagram | undefined {
  if (bytes.length > MAX_HEAD_BYTES) return undefined;
  const [method, second = "", third = ""] = bytes
    .toString()
    .split("\n", 3)
    .map((line) => line.trim());
  if (method === "LSL:timedata") {
    const [waveId, sentText] = second.split(/\s+/);
    return waveId && sentText ? { kind: "probe", waveId, sentText } : undefined;
  }
  const [port, queryId] = third.split(/\s+/);
  if (method !== "LSL:shortinfo" || !queryId || !isPortNumber(Number(port))) return undefined;
  return { kind: "query", query: second, returnPort: Number(port), queryId };
}

interface Ports {
  dataPort: number;
  servicePort: number;
}

export type Endpoint = Ports & { address: string };

/**
 * The ports to use over `family`. A sender that names none for it can have answered over it only
 * because its other sockets take both, as liblsl's IPv6 ones do on Linux.
 */
export function portsOf(header: StreamHeader, family: Family = 4): Ports | undefined {
  return [family, family === 4 ? 6 : 4]
    .map((version) => ({
      dataPort: Number(headerField(header, `v${version}data_port`)),
      servicePort: Number(headerField(header, `v${version}service_port`)),
    }))
    .find(({ dataPort, servicePort }) => isPortNumber(dataPort) && isPortNumber(servicePort));
}

/** Where a stream that was found is reached. */
export function endpointOf({ header, address = LOOPBACK[4] }: FoundStream): Endpoint {
  const ports = portsOf(header, familyOf(address));
  if (!ports) throw new TypeError(`"${header.name}" was not found by discovery.`);
  return { address, ...ports };
}

/** liblsl takes any text as the name of an element in `desc`, and so may send what is not XML. */
function withLegalNames(xml: string): string {
  return xml.replace(/<(\/?)([^<>?!/][^<>]*)>/g, (_tag, slash: string, inside: string) => {
    const isEmpty = inside.endsWith("/");
    const name = (isEmpty ? inside.slice(0, -1).trimEnd() : inside).replace(/[^\w.-]/g, "_");
    return `<${slash}${/^[a-z_]/i.test(name) ? "" : "_"}${name}${isEmpty ? "/" : ""}>`;
  });
}

/** Throws a half sentence, as `parseHeader` does. */
export function parseAnnouncement(xml: string): StreamHeader {
  let header: StreamHeader;
  try {
    header = parseHeader(xml);
  } catch (error) {
    if (!(error instanceof MalformedXmlError)) throw error;
    header = parseHeader(withLegalNames(xml));
  }
  if (!/^[\x21-\x7e]{1,200}$/.test(header.uid)) throw new UserError("it has no valid uid");
  if (!portsOf(header)) throw new UserError("it names no ports");
  return header;
}

function renderHead(firstLine: string, fields: Record<string, string | number>): string {
  const lines = Object.entries(fields).map(
    ([name, value]) => `${name}: ${String(value).replace(/[\r\n]/g, " ")}`,
  );
  return [firstLine, ...lines].join("\r\n") + END_OF_HEAD;
}

function parseHead(head: string): { firstLine: string; fields: Map<string, string> } {
  const [firstLine = "", ...lines] = head.split("\r\n");
  const fields = new Map<string, string>();
  for (const line of lines) {
    const colon = line.indexOf(":");
    const value = line.slice(colon + 1).split(";")[0]!;
    if (colon > 0) fields.set(line.slice(0, colon).trim().toLowerCase(), value.trim());
  }
  return { firstLine: firstLine.trim(), fields };
}

export function speaksLegacy(header: StreamHeader): boolean {
  return (
    parseFloat(headerField(header, "version")?.replace(",", ".") ?? "") < PROTOCOL_VERSION / 100
  );
}

export function renderFeedRequest(header: StreamHeader, maxBufferSamples: number): string {
  if (speaksLegacy(header)) return `${LEGACY_FEED_METHOD}\r\n${maxBufferSamples} 0\r\n`;
  return renderHead(`LSL:streamfeed/${PROTOCOL_VERSION} ${header.uid}`, {
    "Native-Byte-Order": LITTLE_ENDIAN,
    // The faster side swaps bytes, so this leaves it to a big-endian sender.
    "Endian-Performance": 0,
    "Has-IEEE754-Floats": 1,
    "Supports-Subnormals": 1,
    "Value-Size": bytesPerValue(header.format),
    "Data-Protocol-Version": PROTOCOL_VERSION,
    "Max-Buffer-Length": maxBufferSamples,
    "Max-Chunk-Length": 0,
    Hostname: header.hostname,
    "Source-Id": header.sourceId,
    "Session-Id": header.sessionId,
  });
}

/** `maxBufferSamples` is undefined in a refusal, and 0 where no samples are wanted. */
export function answerFeedRequest(
  head: string,
  uid: string,
): { answer: string; maxBufferSamples?: number } {
  const { firstLine, fields } = parseHead(head);
  const [, version, wantedUid] = /^LSL:streamfeed\/(\d+)(?: +(\S+))?/.exec(firstLine) ?? [];
  const status = (text: string) => `LSL/${PROTOCOL_VERSION} ${text}`;
  const dataVersion = Number(fields.get("data-protocol-version") ?? version);
  if (!(Number(version) < 200 && dataVersion >= PROTOCOL_VERSION)) {
    return { answer: renderHead(status("505 Version not supported"), {}) };
  }
  if (wantedUid && wantedUid !== uid) return { answer: renderHead(status("404 Not found"), {}) };
  return {
    answer: renderHead(status("200 OK"), {
      UID: uid,
      "Byte-Order": LITTLE_ENDIAN,
      "Suppress-Subnormals": 0,
      "Data-Protocol-Version": PROTOCOL_VERSION,
    }),
    maxBufferSamples: Math.max(Number(fields.get("max-buffer-length")) || 0, 0),
  };
}

/** How the samples that follow this answer are encoded, or why they cannot be read. */
export function parseFeedAnswer(
  head: string,
  uid: string,
): { isArchive: boolean } | { fault: string } {
  const { firstLine, fields } = parseHead(head);
  const status = /^LSL\/1\d\d (\d+)/.exec(firstLine)?.[1];
  if (status === "404" || (fields.get("uid") ?? uid) !== uid) return { fault: PORT_TAKEN };
  if (status !== "200") return { fault: `it answered "${firstLine.slice(0, 60)}"` };
  const version = Number(fields.get("data-protocol-version") ?? PROTOCOL_VERSION);
  // liblsl up to 1.15 falls back to it for strings, as it expects their size in its own memory.
  if (version === LEGACY_VERSION) return { isArchive: true };
  const remedy = `try ${setting("backend", "liblsl")}`;
  if (version !== PROTOCOL_VERSION) {
    return { fault: `it sends the unknown protocol version ${version}: ${remedy}` };
  }
  // Some builds of liblsl 1.13 send 0 for the native order.
  if (![LITTLE_ENDIAN, "0"].includes(fields.get("byte-order") ?? "0")) {
    return { fault: `it sends big-endian values: ${remedy}` };
  }
  return { isArchive: false };
}

const PATTERN_SECONDS = 123_456.789;
const PATTERN_SHIFTS = [4, 2];
const PATTERNS = {
  float32: { base: 0, modulus: Infinity },
  double64: { base: 16_777_217, modulus: Infinity },
  int32: { base: 65_537, modulus: 2 ** 31 - 1 },
  int16: { base: 257, modulus: 2 ** 15 - 1 },
  int8: { base: 1, modulus: 2 ** 7 - 1 },
  int64: { base: 2_147_483_649, modulus: Infinity },
};
export const PATTERN_SAMPLES = PATTERN_SHIFTS.length;

/** The two samples that open every feed, and prove that both sides mean the same by its bytes. */
export function testPattern({ format, channelCount }: SampleShape): Buffer {
  const values = allocateValues(format, PATTERN_SAMPLES * channelCount);
  const { base, modulus } = PATTERNS[format === "string" ? "float32" : format];
  for (let index = 0; index < values.length; index++) {
    const channel = index % channelCount;
    const sign = channel % 2 === 0 ? 1 : -1;
    const shift = PATTERN_SHIFTS[Math.floor(index / channelCount)]!;
    const value = sign * ((channel + shift + base) % modulus);
    if (Array.isArray(values)) values[index] = String(sign * (channel + 10));
    else if (values instanceof BigInt64Array) values[index] = BigInt(value);
    else values[index] = value;
  }
  const stampsSeconds = new Float64Array(PATTERN_SAMPLES).fill(PATTERN_SECONDS);
  return packSamples({ stampsSeconds, values }, TAGS.wireStamped);
}
