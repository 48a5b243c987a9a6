import { describe, expect, test } from "vitest";
import { readAthena } from "../../../../bridges/devices/muse/athena.js";
import { MuseDecoder } from "../../../../bridges/devices/muse/decoder.js";
import { LANE, ReplyReader, encodeCommand } from "../../../../bridges/devices/muse/protocol.js";
import { startCommands } from "../../../../bridges/devices/muse/set-up.js";
import { museSettings } from "../../../../bridges/devices/muse/settings.js";
import { hex, piecesOf } from "../../../support/decoding.js";
import { decodeNotifications, type Notification } from "../../../support/notifications.js";

const decode = (notifications: Notification[], settings = {}) =>
  decodeNotifications(new MuseDecoder(museSettings.parse(settings)), notifications);
const padded = (text: string, length: number) => Buffer.concat([hex(text)], length);

describe("commands and replies", () => {
  test("a command is its length, its text and a line feed", () => {
    expect(Buffer.from(encodeCommand("p21"))).toEqual(hex("04 70 32 31 0a"));
  });

  test("replies are whole wherever they are cut, and a damaged one spoils no other", () => {
    const text = Buffer.from('p":1}{"hn":"Mu{"fw":"1.2","rc":0}{"rc":}{"rc":5}');
    for (let size = 1; size <= 19; size++) {
      const reader = new ReplyReader();
      const replies = piecesOf(text, size).flatMap((piece) =>
        reader.read(Uint8Array.of(piece.length, ...piece, 0x7d)),
      );
      expect(replies).toEqual([{ fw: "1.2", rc: 0 }, { rc: 5 }]);
    }
  });

  test.each([
    [[], {}, "p21"],
    [LANE.ppg, {}, "p51"],
    [LANE.ppg, { aux: true }, "p50"],
    [LANE.ppg, { ppg: false, aux: true }, "p20"],
    [LANE.athena, {}, "p1041"],
    [LANE.athena, { optics: 8 }, "p1034"],
    [LANE.athena, { ppg: false }, "p21"],
    [LANE.athena, { ppg: false, aux: true }, "p1045"],
  ])("with lanes %j and %j, the preset is %s", (lanes, settings, preset) => {
    const texts = startCommands(museSettings.parse(settings), lanes).map(([text]) => text);
    expect(texts.filter((text) => text.startsWith("p"))).toEqual([preset]);
  });
});

describe("the classic format", () => {
  const packet = (lane: number, counter: number, payload: string): Notification => [
    lane,
    padded(counter.toString(16).padStart(4, "0") + payload, 20),
  ];
  /** Its first sample is as many counts above zero as the channel's index. */
  const eeg = (channel: number, counter: number) =>
    packet(LANE.eeg[channel], counter, `80${channel}7ff80a7e7`);
  const moment = (counter: number) => [3, 1, 0, 2].map((channel) => eeg(channel, counter));
  const inCounts = (row: number[]) => row.slice(0, -1).map((value) => value / 0.48828125);

  test("EEG is joined by its counter, in whatever order it comes", () => {
    const mixed = [0, 3, 1, 2].flatMap((channel) => [eeg(channel, 65_535), eeg(channel, 0)]);
    const { rows, streams } = decode(mixed);
    expect(inCounts(rows.main[0])).toEqual([0, 1, 2, 3]);
    expect(rows.main.slice(1, 4).map((row) => inCounts(row)[0])).toEqual([-1, 10, -25]);
    expect([rows.main[11][4], rows.main[12][4]]).toEqual([65_536 * 12 - 1, 0]);
    expect(streams.main.channels.map(({ label }) => label).join()).toBe("TP9,AF7,AF8,TP10,Counter");
    expect(streams.main.timing).toMatchObject({ tickWrap: 65_536 * 12 });
  });

  test("a lost or cut notification leaves a gap, and never joins two moments", () => {
    for (let cut = 0; cut < 20; cut++) {
      const [[lane, bytes], ...others] = moment(2);
      const short: Notification = [lane, Array.from(bytes).slice(0, cut)];
      const { rows, discardedBytes } = decode([...moment(1), short, ...others, ...moment(3)]);
      expect([rows.main.length, rows.main[12][4], discardedBytes]).toEqual([24, 36, 60 + cut]);
    }
  });

  test("AUX is awaited only if it was asked for", () => {
    const notifications = [...moment(1), eeg(4, 1)];
    expect(inCounts(decode(notifications, { aux: true }).rows.main[0])).toEqual([0, 1, 2, 3, 4]);
    expect(decode(notifications)).toMatchObject({
      discardedBytes: 0,
      rows: { main: { length: 12 } },
    });
  });

  test("a PPG channel that never comes is NaN, and no sample of the others is lost", () => {
    const ppg = [...Array(9).keys()].flatMap((counter) =>
      LANE.ppg.slice(1).map((lane) => packet(lane, counter, "01aa20")),
    );
    const { rows } = decode([...moment(1), ...ppg]);
    expect([rows.ppg.length, rows.ppg[0]]).toEqual([54, [NaN, 109_088, 109_088, 0]]);
  });

  test("motion that comes before the first EEG is kept, and the battery is in per cent", () => {
    const notifications = [
      packet(LANE.acceleration, 2, "4000 c000 2000"),
      packet(LANE.gyroscope, 2, "03e8"),
      ...moment(1),
      packet(LANE.battery, 0, "6400"),
    ];
    const { rows, streams } = decode(notifications);
    expect(Object.keys(streams)[0]).toBe("main");
    expect([rows.acceleration[0], rows.battery]).toEqual([[1, -1, 0.5, 6], [[50]]]);
    expect(rows.gyroscope[0][0]).toBeCloseTo(7.4768, 4);
    expect(Object.keys(decode(notifications, { motion: false }).streams)).toEqual([
      "main",
      "battery",
    ]);
  });
});

describe("the Athena format", () => {
  const block = (head: string, payload: string, length: number) =>
    padded(`${head}000000${payload}`, 5 + length);
  const EEG = block("11 07", "83a56959a11c80", 28);
  const BLOCKS = [
    EEG,
    block("88 00", "0055", 20),
    block("47 02", "0040 0000 00c0 e803", 36),
    block("34 01", "452301efcd", 30),
  ];
  const packetOf = (...blocks: Buffer[]) => {
    const body = Buffer.concat(blocks);
    return Buffer.concat([Buffer.of(9 + body.length), Buffer.alloc(8), body]);
  };
  const notify = (...packets: Buffer[]): Notification => [LANE.athena[0], Buffer.concat(packets)];

  test("every block is read, also after the newer firmware's battery block", () => {
    const { rows, streams, discardedBytes } = decode([notify(packetOf(...BLOCKS))]);
    expect(rows.main[0].map((value) => +value.toFixed(2))).toEqual([
      124.88, 127.98, -496.61, 0.62, 28,
    ]);
    expect([rows.acceleration[0], rows.battery, discardedBytes]).toEqual([
      [1, 0, -1, 6],
      [[85]],
      0,
    ]);
    expect(rows.gyroscope[0][0]).toBeCloseTo(-7.4768, 4);
    expect(rows.optics[0]).toEqual([0x12345, 0xcdef0, 0, 0, 3]);
    expect(streams.main.timing).toMatchObject({ tickWrap: 1024 });
  });

  test("a packet cut at any byte gives its whole blocks, and counts the rest", () => {
    const bytes = packetOf(...BLOCKS);
    const { blocks } = readAthena(bytes, false);
    // Where each block ends, and how many sensors' blocks there are by then.
    const ends = [
      [0, 0],
      [9, 0],
      [42, 1],
      [67, 1],
      [108, 3],
    ];
    for (let cut = 10; cut < bytes.length; cut++) {
      const [end, count] = ends.findLast(([at]) => at <= cut)!;
      expect(readAthena(bytes.subarray(0, cut), false)).toMatchObject({
        blocks: blocks.slice(0, count),
        discardedBytes: cut - end,
      });
    }
    for (let cut = 0; cut < 10; cut++)
      expect(readAthena(bytes.subarray(0, cut), false)).toEqual({
        blocks: [],
        discardedBytes: cut,
      });
  });

  test("an unknown tag costs the rest of its packet, not the next one, and is told of", () => {
    const later = block("11 09", "", 28);
    const { rows, events, discardedBytes } = decode([
      notify(packetOf(EEG, hex("77 00"), block("11 08", "", 28)), packetOf(later)),
    ]);
    expect(rows.main.map((row) => row[4])).toEqual([28, 29, 30, 31, 36, 37, 38, 39]);
    expect(discardedBytes).toBe(35);
    expect(events.filter(({ kind }) => kind === "notice")).toHaveLength(1);
  });

  test("the stream follows the tag that comes", () => {
    const notifications = [notify(packetOf(EEG, block("12 08", "", 28)))];
    expect(decode(notifications).rows.main.map((row) => row.length)).toEqual(Array(6).fill(5));
    const { rows, streams } = decode(notifications, { aux: true });
    expect(rows.main.map((row) => row.length)).toEqual([5, 5, 5, 5, 9, 9]);
    expect(streams.main.timing).toMatchObject({ tickWrap: 512 });
  });
});
