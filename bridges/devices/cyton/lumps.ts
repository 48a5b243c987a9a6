// With its default latency timer, the dongle's FTDI driver passes data on only when its buffer is full.
import { OFFSET, PACKET_RATE_HZ, counterStep } from "./protocol.js";

/** A healthy link gives one or two packets a read. */
const LUMP_PACKETS = 12;
const LUMPY_SHARE = 0.9;
/** Two in a row are longer than the backlog of any stall that the bridge waits for. */
const WINDOW_PACKETS = 3 * PACKET_RATE_HZ;
const LUMPY_WINDOWS = 2;
/** A larger step of the counter is no stray loss, and may hide whole wraps. */
const OUTAGE_STEP = 8;

export const LUMPS_NOTICE =
  "The Cyton's data arrives in large bursts, which delays it and makes its time stamps " +
  "less certain. Set the dongle's latency timer to 1 ms. On Windows: " +
  "Device Manager, Ports, the port's Properties, Port Settings, Advanced. " +
  "For other systems, see docs/devices/cyton.md.";

export class LumpDetector {
  private packets = 0;
  private lumpedPackets = 0;
  private lumpyWindows = 0;

  /**
   * The index of the packet that follows an outage inside a lump, or -1. The clock fit looks for
   * outages between arrivals, and would need seconds to notice the wraps that this one hides.
   */
  outageIn(packets: readonly Buffer[]): number {
    if (this.lumpyWindows === 0) return -1;
    const counterAt = (at: number): number => packets[at]![OFFSET.counter]!;
    return packets.findLastIndex(
      (_, at) => at > 0 && counterStep(counterAt(at - 1), counterAt(at)) > OUTAGE_STEP,
    );
  }

  /** Takes the number of packets in each read. True once, when lumps have become the rule. */
  add(packetCount: number): boolean {
    if (this.lumpyWindows === LUMPY_WINDOWS) return false;
    this.packets += packetCount;
    if (packetCount >= LUMP_PACKETS) this.lumpedPackets += packetCount;
    if (this.packets < WINDOW_PACKETS) return false;
    this.lumpyWindows = this.lumpedPackets > LUMPY_SHARE * this.packets ? this.lumpyWindows + 1 : 0;
    this.packets = this.lumpedPackets = 0;
    return this.lumpyWindows === LUMPY_WINDOWS;
  }
}
