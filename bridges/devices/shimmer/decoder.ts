import { IDENTITY_LANE } from "../../links/ble/gatt.js";
import type { Decoder, DeviceEvent } from "../../runtime/device.js";
import { PacketFinder, type Packet } from "./packets.js";
import { ACK, DATA, NACK, STATUS_BIT, type Firmware } from "./protocol.js";
import { parseReply, type Parsed, type Reply, type ReplyContext } from "./replies.js";
import { describePlan, planStream, samplesOf, type StreamPlan } from "./stream.js";

/** What the set-up gets to hear: replies, and that packets or unreadable bytes are coming. */
export type Heard = Reply | { kind: "packets" } | { kind: "noise" };

/** Learns model, time-stamp width, channels and CRC from the replies that pass through it. */
export class ShimmerDecoder implements Decoder {
  private pending = Buffer.alloc(0);
  private readonly context: ReplyContext;
  private firmware?: Firmware;
  private stream?: { plan: StreamPlan; finder: PacketFinder };
  /** Undefined after a discarded byte, when we may be anywhere inside a packet. */
  private previous?: Heard["kind"] = "ack";
  private isDocked = false;

  constructor(
    private readonly deviceId: string,
    askedCrcBytes: number,
  ) {
    this.context = { askedCrcBytes, crcBytes: 0 };
  }

  feed(bytes: Uint8Array, lane = 0): DeviceEvent[] {
    if (lane === IDENTITY_LANE) return [];
    const events: DeviceEvent[] = [];
    const packets: Packet[] = [];
    let discardedBytes = 0;
    let rest = Buffer.concat([this.pending, bytes]);
    while (rest.length > 0) {
      const found = this.parse(rest);
      if (found === "wait") break;
      if (found === "no") {
        discardedBytes++;
        this.previous = undefined;
      } else if ("reply" in found) {
        events.push(...this.learn(found.reply), heard(found.reply));
        this.previous = found.reply.kind;
      } else {
        packets.push(found);
        this.previous = "packets";
      }
      // One byte only: a good packet may start inside a bad one.
      rest = rest.subarray(found === "no" ? 1 : found.byteCount);
    }
    this.pending = rest;
    if (discardedBytes > 0)
      events.push({ kind: "discarded", byteCount: discardedBytes }, heard({ kind: "noise" }));
    if (packets.length > 0)
      events.push(samplesOf(this.stream!.plan, packets), heard({ kind: "packets" }));
    return events;
  }

  private parse(bytes: Buffer): Parsed<Packet | { reply: Reply; byteCount: number }> {
    if (bytes[0] === DATA) return this.stream?.finder.take(bytes) ?? "no";
    // Out of step, only a packet puts us back; or an answer, while there are no packets to go by.
    const mayBeReply = this.previous ?? (!this.stream && (bytes[0] === ACK || bytes[0] === NACK));
    return mayBeReply ? parseReply(bytes, this.context) : "no";
  }

  private learn(reply: Reply): DeviceEvent[] {
    // CRCs are asked for between the inquiry and the start: a sign of them elsewhere is noise.
    if (
      reply.kind === "ackCrc" &&
      this.previous === "ack" &&
      this.stream?.finder.hasFound === false
    )
      this.context.crcBytes = this.context.askedCrcBytes;
    if (reply.kind === "status") return this.noteDocking((reply.bits & STATUS_BIT.docked) !== 0);
    // Once the layout is known, no damage that looks like a reply may change it.
    if (this.stream) return [];
    if (reply.kind === "hardware") this.context.model = reply.model;
    if (reply.kind === "firmware") this.firmware = reply.firmware;
    const plan = reply.kind === "inquiry" && planStream(reply, this.firmware);
    if (!plan) return [];
    this.context.model = plan.inquiry.model;
    this.stream = { plan, finder: new PacketFinder(plan, this.context) };
    return [{ kind: "stream", stream: describePlan(plan, this.deviceId) }];
  }

  private noteDocking(isDocked: boolean): DeviceEvent[] {
    if (isDocked === this.isDocked) return [];
    this.isDocked = isDocked;
    return [{ kind: "notice", message: `The Shimmer is ${isDocked ? "in" : "out of"} its dock.` }];
  }
}

function heard(reply: Heard): DeviceEvent {
  return { kind: "reply", reply };
}
