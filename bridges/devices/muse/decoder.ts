import { IDENTITY_LANE, UNKNOWN_DEVICE, decodeIdentity } from "../../links/ble/gatt.js";
import { batteryEvents, batteryStream, countedSamples } from "../../runtime/common-streams.js";
import type { Decoder, DeviceEvent } from "../../runtime/device.js";
import { readAthena } from "./athena.js";
import { ClassicReader } from "./classic.js";
import { LANE, ReplyReader, type Block, type Reply, type Sensor } from "./protocol.js";
import type { MuseSettings } from "./settings.js";
import { keyOf, sampleCountOf, streamOf } from "./streams.js";

/** What the set-up gets to hear. */
export type Heard = { kind: "lanes"; lanes: number[] } | { kind: "answer"; reply: Reply };

/** About two seconds of all the other sensors. */
const MAX_HELD_BLOCKS = 200;
const UNREADABLE =
  "Parts of the headband's packets cannot be read, and are left as gaps. They may be cut short by " +
  "the Bluetooth adapter, or come from firmware that driftlock does not know.";

/** The streams follow what the headband sends, not what it was asked for. */
export class MuseDecoder implements Decoder {
  private identity = UNKNOWN_DEVICE;
  private firmware: string | undefined;
  private readonly replies = new ReplyReader();
  private readonly classic: ClassicReader;
  /** The block that each stream was declared by. */
  private readonly declared = new Map<Sensor, Block>();
  /** The other streams are named after the EEG's, so their blocks wait for its first. */
  private held: Block[] = [];
  private hasWarned = false;

  constructor(private readonly settings: MuseSettings) {
    this.classic = new ClassicReader(settings.aux);
  }

  feed(bytes: Uint8Array, lane: number): DeviceEvent[] {
    if (lane === IDENTITY_LANE) {
      this.identity = decodeIdentity(bytes);
      return [heard({ kind: "lanes", lanes: this.identity.lanes })];
    }
    if (lane === LANE.control) return this.replies.read(bytes).flatMap((one) => this.learn(one));
    const isAthena = (LANE.athena as readonly number[]).includes(lane);
    const { blocks, batteryPercent, discardedBytes } = isAthena
      ? readAthena(bytes, this.settings.aux)
      : this.classic.read(bytes, lane);
    const events = this.publish(blocks.filter(({ sensor }) => this.isWanted(sensor)));
    if (batteryPercent !== undefined && this.declared.size > 0)
      events.push(...batteryEvents(batteryPercent));
    if (discardedBytes === 0) return events;
    if (isAthena && !this.hasWarned) events.push({ kind: "notice", message: UNREADABLE });
    this.hasWarned = true;
    return [...events, { kind: "discarded", byteCount: discardedBytes }];
  }

  private learn(reply: Reply): DeviceEvent[] {
    if (typeof reply.fw === "string") this.firmware = reply.fw;
    const batteryPercent = typeof reply.bp === "number" ? reply.bp : undefined;
    return [{ kind: "health", batteryPercent }, heard({ kind: "answer", reply })];
  }

  private isWanted(sensor: Sensor): boolean {
    if (sensor === "eeg") return true;
    return sensor === "ppg" || sensor === "optics" ? this.settings.ppg : this.settings.motion;
  }

  private publish(arrived: Block[]): DeviceEvent[] {
    if (this.declared.size > 0) return this.eventsOf(arrived);
    const blocks = [...this.held, ...arrived];
    const eeg = blocks.find(({ sensor }) => sensor === "eeg");
    this.held = eeg ? [] : blocks.slice(-MAX_HELD_BLOCKS);
    if (!eeg) return [];
    const battery: DeviceEvent = { kind: "stream", stream: batteryStream(this.identity.id) };
    return [this.declare(eeg), battery, ...this.eventsOf(blocks)];
  }

  private declare(block: Block): DeviceEvent {
    this.declared.set(block.sensor, block);
    return { kind: "stream", stream: streamOf(block, this.identity, this.firmware) };
  }

  /** A sensor's blocks of one packet make one event, as they arrived together. */
  private eventsOf(blocks: readonly Block[]): DeviceEvent[] {
    const events: DeviceEvent[] = [];
    const runs = new Map<Sensor, { signals: number[]; ticks: number[] }>();
    const finish = (sensor: Sensor): void => {
      const run = runs.get(sensor);
      if (run) events.push(countedSamples(keyOf(sensor), run.signals, run.ticks));
      runs.delete(sensor);
    };
    for (const block of blocks) {
      const { sensor, counter, channelCount, values } = block;
      const known = this.declared.get(sensor);
      if (known?.channelCount !== channelCount || known.values.length !== values.length) {
        finish(sensor);
        events.push(this.declare(block));
      }
      const run = runs.get(sensor) ?? { signals: [], ticks: [] };
      runs.set(sensor, run);
      run.signals.push(...values);
      const sampleCount = sampleCountOf(block);
      for (let sample = 0; sample < sampleCount; sample++)
        run.ticks.push(counter * sampleCount + sample);
    }
    for (const sensor of runs.keys()) finish(sensor);
    return events;
  }
}

function heard(reply: Heard): DeviceEvent {
  return { kind: "reply", reply };
}
