import fc from "fast-check";
import { describe, expect, test } from "vitest";
import xpath from "xpath";
import { UserError } from "../../../core/errors.js";
import { packSamples } from "../../../core/formats/xdf/packing.js";
import { parseConfig } from "../../../core/lsl/config.js";
import { checkQuery, fieldEquals, matchPlainQuery } from "../../../core/lsl/query.js";
import { archiveHead, toArchive } from "../../../core/lsl/wire/archive.js";
import { Feed } from "../../../core/lsl/wire/feed.js";
import {
  answerFeedRequest,
  parseAnnouncement,
  parseDatagram,
  renderFeedRequest,
  renderQuery,
  testPattern,
} from "../../../core/lsl/wire/messages.js";
import { seededRandom, type Random } from "../../../core/random.js";
import { headerField, parseHeader, renderHeader } from "../../../core/stream/header.js";
import { CHANNEL_FORMATS } from "../../../core/stream/samples.js";
import { findText, parseXmlDom } from "../../../core/stream/xml.js";
import { bitsOf, noiseBlock, specOf } from "./helpers.js";

const FIELDS = { uid: "u", v4data_port: 1, v4service_port: 2 };
const headerFor = (changes = {}, fields = {}) =>
  parseHeader(renderHeader(specOf(changes), { ...FIELDS, ...fields }));
const OK = Buffer.from("LSL/110 200 OK\r\nUID: u\r\n\r\n");
const FALLBACK = Buffer.from("LSL/110 200 OK\r\nData-Protocol-Version: 100\r\n\r\n");

function feedOf(header, protocol: string, samples: Buffer) {
  const body = Buffer.concat([testPattern(header), samples]);
  if (protocol === "1.10") return Buffer.concat([OK, body]);
  const archive = [archiveHead(header.xml), toArchive(body, header)];
  return Buffer.concat(protocol === "1.00" ? archive : [FALLBACK, ...archive]);
}

function read(header, protocol: string, bytes: Buffer, nextSize = () => Infinity) {
  const blocks = [];
  const reader = new Feed(
    protocol === "1.00" ? headerFor(header, { version: "1.00" }) : header,
    () => undefined,
    (part) => blocks.push(part.decode()),
  );
  for (let at = 0; at < bytes.length && !reader.fault;) {
    const count = bytes.copy(reader.space(), 0, at, Math.min(at + nextSize(), bytes.length));
    if (count === 0) throw new Error("The reader has no space.");
    reader.commit(count);
    at += count;
  }
  reader.end();
  return { blocks, fault: reader.fault, spaceBytes: reader.space().length };
}

const EDGE_BYTES = [0, 1, 2, 4, 8, 0x7f, 0x80, 0xff, ...Buffer.from("<>&/'\"\r\n ")];

/** A few bytes changed, cut out or repeated. */
function mutate(original: Buffer, random: Random): Buffer {
  const below = (limit: number) => Math.floor(random.uniform() * limit);
  let bytes = Buffer.from(original);
  for (let edits = 1 + below(3); edits > 0; edits--) {
    const [at, kind] = [below(bytes.length), below(4)];
    if (kind < 2) bytes[at] = kind === 0 ? below(256) : EDGE_BYTES[below(EDGE_BYTES.length)];
    else {
      const resumeAt = kind === 2 ? at + below(20) : Math.max(at - below(20), 0);
      bytes = Buffer.concat([bytes.subarray(0, at), bytes.subarray(resumeAt)]);
    }
  }
  return bytes;
}

describe.each(["1.10", "1.00", "1.10 that falls back to 1.00"])(
  "a feed of protocol %s",
  (protocol) => {
    test.each(CHANNEL_FORMATS)("gives the same %s samples whole and byte by byte", (format) => {
      const header = headerFor({ format });
      const block = noiseBlock(format, 3, 40);
      const bytes = feedOf(header, protocol, packSamples(block, 2));
      for (const size of [1, Infinity]) {
        const { blocks, fault } = read(header, protocol, bytes, () => size);
        expect({ fault, ...bitsOf(blocks) }).toEqual(bitsOf([block]));
      }
    });

    test.each(["double64", "string"] as const)("never gives part of a %s sample", (format) => {
      const header = headerFor({ format });
      const block = noiseBlock(format, 3, 1);
      const bytes = feedOf(header, protocol, packSamples(block, 2));
      for (let cut = 1; cut < 40; cut++) {
        expect(read(header, protocol, bytes.subarray(0, -cut)).blocks).toEqual([]);
      }
    });

    test("that is damaged at random reads the same however it is cut, in bounded memory", () => {
      const random = seededRandom(5);
      const faults = new Set();
      for (const format of CHANNEL_FORMATS) {
        const header = { ...headerFor({ format }), xml: "<uid>u</uid>" };
        const block = noiseBlock(format, 3, 12);
        if (format === "string") block.values = block.values.map((text) => text.slice(0, 9));
        const good = feedOf(header, protocol, packSamples(block, 2));
        for (let round = 0; round < 300; round++) {
          const bytes = mutate(good, random);
          const whole = read(header, protocol, bytes);
          const cut = read(header, protocol, bytes, () => 1 + Math.floor(random.uniform() * 30));
          expect(bitsOf(cut.blocks)).toEqual(bitsOf(whole.blocks));
          expect(whole.spaceBytes).toBeLessThanOrEqual(64 * 1024);
          faults.add(whole.fault?.replace(/\d+|".*/gs, ""));
        }
      }
      expect(faults.size).toBeGreaterThan(5);
    });
  },
);

test("a stamp that is left out is one period after the last, also across reads", () => {
  const header = headerFor({ format: "int8", channelCount: 1, nominalRateHz: 4 });
  const first = packSamples({ stampsSeconds: Float64Array.of(7), values: Int8Array.of(1) }, 2);
  const bytes = feedOf(header, "1.10", Buffer.concat([first, Buffer.of(1, 2, 1, 3)]));
  const { blocks } = read(header, "1.10", bytes, () => 1);
  expect(bitsOf(blocks)).toEqual({ stamps: [7, 7.25, 7.5], values: "010203" });
});

const text = headerFor({ format: "string", channelCount: 1 });
const afterPattern = (...bytes: number[]) => feedOf(text, "1.10", Buffer.of(...bytes));

test.each([
  [afterPattern(1, 4, 0, 0, 0, 0x10), /sample of 268435461 bytes, and the limit is 68157440/],
  [afterPattern(1, 8, ...Array(8).fill(0xff)), /limit/],
  [afterPattern(1, 3, 0, 0, 0), /malformed string/],
  [afterPattern(9), /unknown tag 9/],
  [Buffer.concat([OK, Buffer.alloc(100)]), /test samples are wrong/],
  [Buffer.from("LSL/110 404 Not found\r\n\r\n"), /another stream/],
  [Buffer.from("LSL/110 505 Version not supported"), /505 Version/],
  [
    Buffer.from("LSL/110 200 OK\r\nData-Protocol-Version: 120\r\n\r\n"),
    /version 120.*--lsl liblsl/,
  ],
  [Buffer.from("LSL/110 200 OK\r\nByte-Order: 4321\r\n\r\n"), /big-endian/],
  [Buffer.alloc(30_000, "x"), /not LSL/],
])("a bad feed is refused as soon as it shows, with its cause (%#)", (bytes, fault) => {
  expect(read(text, "1.10", bytes)).toMatchObject({
    blocks: [],
    fault: expect.stringMatching(fault),
  });
});

test("text in Windows-1252 keeps every letter, whatever the width of its length", () => {
  const bytes = [...Buffer.from("Gr\xfc\xdfe \x80\x81", "latin1")];
  const samples = [1, 2, 4, 8].flatMap((width) => [
    1,
    width,
    8,
    ...Array(width - 1).fill(0),
    ...bytes,
  ]);
  const { blocks } = read(text, "1.10", afterPattern(...samples));
  expect(bitsOf(blocks).values).toEqual(Array(4).fill("Grüße €\x81"));
});

test("sizes that are claimed take no memory before their bytes come", () => {
  const frame = headerFor({ format: "double64", channelCount: 8_000_000 });
  const claims = [read(frame, "1.10", OK), read(text, "1.10", afterPattern(1, 4, 0, 0, 0, 4))];
  for (const { fault, spaceBytes } of claims) {
    expect(fault).toBeUndefined();
    expect(spaceBytes).toBeLessThanOrEqual(64 * 1024);
  }
});

test("a header with names that XML forbids, as liblsl lets through, keeps its content", () => {
  const odd = "<desc><sampling rate>5</sampling rate><10-20>yes</10-20><a b />";
  const { desc } = parseAnnouncement(text.xml.replace("<desc>", odd));
  expect(["sampling_rate", "_10-20", "a_b"].map((name) => findText(desc, name))).toEqual([
    "5",
    "yes",
    "",
  ]);
  expect(findText(desc, "channels/channel/label")).toBe("Cz");
});

test("damaged messages, headers, queries and settings are read or refused, and nothing else", () => {
  const random = seededRandom(6);
  const parsers: [string, (bytes: Buffer) => unknown][] = [
    [renderQuery("name='a'", 1234, "77"), parseDatagram],
    ["LSL:timedata\r\n5 12.5\r\n", parseDatagram],
    [renderFeedRequest(text, 9), (bytes) => answerFeedRequest(`${bytes}`, "u").maxBufferSamples],
    [text.xml, (bytes) => parseAnnouncement(`${bytes}`)],
    ["(name='a' or count(desc/*)>2) and type='b'", (bytes) => checkQuery(`${bytes}`) ?? true],
    ["[ports]\nBasePort = 200\n[lab]\nKnownPeers = {a}", (bytes) => parseConfig(`${bytes}`)],
  ];
  for (const [good, parse] of parsers) {
    const outcomes = new Set<boolean>();
    for (let round = 0; round < 500; round++) {
      try {
        outcomes.add(parse(mutate(Buffer.from(good), random)) !== undefined);
      } catch (error) {
        expect(error).toBeInstanceOf(UserError);
        outcomes.add(false);
      }
    }
    expect(outcomes.size).toBe(2);
  }
});

test("the short cut for plain queries agrees with an XPath engine", () => {
  const header = headerFor({ name: "it's", type: "EEG" });
  const node = parseXmlDom(header.xml);
  const field = fc.constantFrom("name", "type", "channel_count", "absent", "v4address");
  const value = fc.constantFrom("it's", "EEG", "eeg", "3", "", "a or b");
  const { query } = fc.letrec<{ query: string }>((tie) => ({
    query: fc.oneof(
      { maxDepth: 4 },
      fc.tuple(field, value).map((pair) => fieldEquals(...pair)),
      tie("query").map((inner) => `(${inner})`),
      fc
        .tuple(tie("query"), fc.constantFrom("and", "or"), tie("query"))
        .map((all) => all.join(" ")),
    ),
  }));
  const agrees = (text: string) =>
    matchPlainQuery(text, (name) => headerField(header, name)) ===
    xpath.parse(text).evaluateBoolean({ node });
  fc.assert(fc.property(query, agrees), { seed: 7, numRuns: 300 });
});

test.each(["name=", "lower-case(name)='a'", `name='${"a".repeat(20_000)}'`, "(".repeat(9000)])(
  "a query that no outlet would answer is refused (%#)",
  (query) => expect(() => checkQuery(query)).toThrow(/cannot be used/),
);
