// Packets have no checksum, and their first and last bytes also occur in the data. Only the
// counters of its neighbours show that a packet is one.
import { OFFSET, PACKET_BYTES, START_BYTE, STOP_BYTE, counterStep } from "./protocol.js";

/** The packets that must follow a candidate, and how far each one's counter may advance. */
const PROOF = {
  /** It begins where the last one ended, and has the next counter. It is passed on with no delay. */
  next: { followers: 0, maxStep: 1 },
  /** It begins where the last one ended: the radio lost whole packets, or the counter is damaged. */
  aligned: { followers: 1, maxStep: 16 },
  /** It may be any A0 in the data. */
  searching: { followers: 2, maxStep: 1 },
} as const;

/** Tells packets from other bytes. Its answers do not depend on how the bytes were cut into reads. */
export class PacketFinder {
  private last: { counter: number; stopByte: number } | undefined;

  /** The caller moves on by a packet after `packet`, by one byte after `other`. */
  classify(bytes: Uint8Array, at: number): "packet" | "other" | "wait" {
    const found = this.check(bytes, at);
    if (found === "other") this.last = undefined;
    if (found === "packet")
      this.last = { counter: bytes[at + OFFSET.counter]!, stopByte: bytes[at + OFFSET.stop]! };
    return found;
  }

  private check(bytes: Uint8Array, at: number): "packet" | "other" | "wait" {
    if (bytes[at] !== START_BYTE) return "other";
    const stopByte = bytes[at + OFFSET.stop];
    if (stopByte === undefined) return "wait";
    if (stopByte < STOP_BYTE.accel || stopByte > STOP_BYTE.timedPins) return "other";
    let counter = bytes[at + OFFSET.counter]!;
    const { followers, maxStep } = this.proofFor(counter, stopByte);
    for (let follower = 1; follower <= followers; follower++) {
      const start = at + follower * PACKET_BYTES;
      if (start < bytes.length && bytes[start] !== START_BYTE) return "other";
      if (start + PACKET_BYTES > bytes.length) return "wait";
      const step = counterStep(counter, bytes[start + OFFSET.counter]!);
      if (bytes[start + OFFSET.stop] !== stopByte || step < 1 || step > maxStep) return "other";
      counter = bytes[start + OFFSET.counter]!;
    }
    return "packet";
  }

  private proofFor(counter: number, stopByte: number) {
    if (stopByte !== this.last?.stopByte) return PROOF.searching;
    return counterStep(this.last.counter, counter) === 1 ? PROOF.next : PROOF.aligned;
  }
}
