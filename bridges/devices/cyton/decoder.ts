import { MAIN_STREAM, type Decoder, type DeviceEvent } from "../../runtime/device.js";
import { LUMPS_NOTICE, LumpDetector } from "./lumps.js";
import { PacketFinder } from "./packets.js";
import {
  DAISY_OFF,
  DAISY_ON,
  END_OF_REPLY,
  PACKET_BYTES,
  parseBanner,
  type Banner,
} from "./protocol.js";
import type { CytonSettings } from "./settings.js";
import { CytonStreams } from "./streams.js";

/** What the set-up gets to hear. `stale` is the packets of a run that someone else started. */
export type Heard =
  { kind: "banner"; banner: Banner } | { kind: "text"; text: string } | { kind: "stale" };

const MAX_REPLY_CHARACTERS = 1024;

function isText(byte: number): boolean {
  return (byte >= 0x20 && byte < 0x7f) || byte === 0x0a || byte === 0x0d;
}

/**
 * Learns from the replies that pass through it whether a Daisy is in use. Packets state neither that
 * nor their gain, so it publishes none until the board has been reset.
 */
export class CytonDecoder implements Decoder {
  private readonly finder = new PacketFinder();
  private readonly lumps = new LumpDetector();
  private pending = Buffer.alloc(0);
  private text = "";
  private board: Banner | undefined;
  private streams: CytonStreams | undefined;

  constructor(private readonly settings: CytonSettings) {}

  feed(bytes: Uint8Array): DeviceEvent[] {
    const events: DeviceEvent[] = [];
    const all = Buffer.concat([this.pending, bytes]);
    const packets: Buffer[] = [];
    let discardedBytes = 0;
    let at = 0;
    while (at < all.length) {
      const found = this.finder.classify(all, at);
      if (found === "wait") break;
      if (found === "packet") {
        discardedBytes += this.discard(0);
        packets.push(all.subarray(at, (at += PACKET_BYTES)));
      } else if (isText(all[at]!) && this.text.length < MAX_REPLY_CHARACTERS) {
        this.text += String.fromCharCode(all[at++]!);
        if (this.text.endsWith(END_OF_REPLY))
          events.push(...this.publish(packets.splice(0)), this.learn(this.takeText()));
      } else {
        discardedBytes += this.discard(1);
        at++;
      }
    }
    this.pending = all.subarray(at);
    if (discardedBytes > 0) events.push({ kind: "discarded", byteCount: discardedBytes });
    events.push(...this.publish(packets));
    return events;
  }

  /** With the text that led nowhere. Until the reset, packets that were cut short are no fault. */
  private discard(byteCount: number): number {
    const total = this.takeText().length + byteCount;
    return this.board ? total : 0;
  }

  private takeText(): string {
    const { text } = this;
    this.text = "";
    return text;
  }

  private learn(reply: string): DeviceEvent {
    const text = reply.slice(0, -END_OF_REPLY.length).trim();
    const banner = parseBanner(text);
    if (banner) {
      // A board that restarts in mid-run has lost its settings, so nothing more is published.
      this.board = this.streams ? undefined : banner;
      return { kind: "reply", reply: { kind: "banner", banner } satisfies Heard };
    }
    if (this.board && (DAISY_ON.test(text) || DAISY_OFF.test(text)))
      this.board = { ...this.board, hasDaisy: DAISY_ON.test(text) };
    return { kind: "reply", reply: { kind: "text", text } satisfies Heard };
  }

  private publish(packets: Buffer[]): DeviceEvent[] {
    if (packets.length === 0) return [];
    if (!this.board) return [{ kind: "reply", reply: { kind: "stale" } satisfies Heard }];
    const events: DeviceEvent[] = [];
    if (!this.streams) {
      this.streams = new CytonStreams(this.settings, this.board);
      events.push(...this.streams.declarations());
    }
    const outage = this.lumps.outageIn(packets);
    if (outage > 0) {
      events.push(...this.streams.samplesOf(packets.slice(0, outage)));
      events.push({ kind: "interrupted", key: MAIN_STREAM });
    }
    events.push(...this.streams.samplesOf(outage > 0 ? packets.slice(outage) : packets));
    if (this.lumps.add(packets.length)) events.push({ kind: "notice", message: LUMPS_NOTICE });
    return events;
  }
}
