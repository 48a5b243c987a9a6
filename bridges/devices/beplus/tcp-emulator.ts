import { createServer, type Socket } from "node:net";
import type { Cancel, Clock } from "../../../core/clock.js";
import type {
  BridgeAccess,
  EmulatorContext,
  RunningEmulator,
  SimulatedSpan,
  Simulation,
} from "../../emulation/emulator.js";
import { listenOnLoopback } from "../../emulation/listen.js";
import { deliveries, playOnTime, type Sampling } from "../../emulation/timeline.js";
import type { WireFrame } from "../../runtime/device.js";
import { createAmplifier, flagsOf, type EmulatorSettings } from "./emulated-amplifier.js";
import {
  ACTION,
  FrameSplitter,
  ID,
  LANE,
  MODE,
  PRESET_BYTES,
  PRESET_RATES_OFFSET,
  SERIAL_OFFSET,
  SOCKET,
  encodeData,
  encodeFrame,
  samplesInPacket,
  words,
  type Frame,
} from "./packets.js";

const HOST = "127.0.0.1";
const MAX_BACKLOG_BYTES = 16 * 1024 * 1024;
const FIRST_SERIAL = 1000;
const REPORT_BYTES = new Map([
  [ID.clientState, 128],
  [ID.announce, 0],
  [ID.device, 34],
  [ID.firmware, 128],
  [ID.hardware, 116],
]);

function replyTo(id: number, isAccepted: boolean, serial: number): Buffer {
  const report = Buffer.alloc(REPORT_BYTES.get(id) ?? 0);
  if (id === ID.hardware) report.writeUInt32LE(serial, SERIAL_OFFSET);
  return encodeFrame(id, Buffer.concat([report, words(isAccepted ? 0 : 1)]));
}

function* packets(
  settings: EmulatorSettings,
  sampling: Omit<Sampling, "nominalRateHz">,
): Generator<{ arrivalSeconds: number; bytes: Uint8Array }> {
  const burst = samplesInPacket(settings);
  const valuesOf = createAmplifier(settings);
  for (const delivery of deliveries(
    { ...settings, burst },
    { ...sampling, nominalRateHz: settings.rateHz },
  )) {
    const { firstIndex, takenSeconds, arrivalSeconds } = delivery;
    const sequence = settings.sequenceCounts === "packets" ? firstIndex / burst : firstIndex;
    const isLost = takenSeconds.length === 0;
    const bytes = isLost ? new Uint8Array() : encodeData(sequence, valuesOf(delivery), settings);
    yield { arrivalSeconds, bytes };
  }
}

/** The amplifier's side of the three sockets. */
class Amplifier {
  isPlugged = true;
  serial = FIRST_SERIAL;
  private readonly lanes = new Map<Socket, number>();
  private readonly startedSockets = new Set<number>();
  private hasPreset = false;
  private stopSampling: Cancel | undefined;

  constructor(
    private readonly settings: EmulatorSettings,
    private readonly clock: Clock,
  ) {}

  accept(socket: Socket, lane: number): void {
    const needs = lane === LANE.control ? SOCKET.control : SOCKET.data;
    const isOpen = lane === LANE.setup || this.startedSockets.has(needs);
    socket.on("error", () => socket.destroy()).on("close", () => this.lanes.delete(socket));
    if (!this.isPlugged || !isOpen) return void socket.destroy();
    this.lanes.set(socket, lane);
    const splitter = new FrameSplitter((_, size) => size <= PRESET_BYTES);
    socket.on("data", (bytes) => {
      for (const request of splitter.split(bytes).frames) {
        const isAccepted = lane === LANE.setup ? this.setUp(request) : this.control(request);
        socket.write(replyTo(request.id, isAccepted, this.serial));
      }
    });
  }

  powerOff(): void {
    this.stopSampling?.();
    this.startedSockets.clear();
    this.hasPreset = false;
    for (const socket of this.lanes.keys()) socket.destroy();
  }

  private setUp({ id, payload }: Frame): boolean {
    if (id !== ID.socketState || payload.length !== 4) return REPORT_BYTES.has(id);
    const [socket, action] = [payload.readUInt16LE(0), payload.readUInt16LE(2)];
    if (action === ACTION.start) this.startedSockets.add(socket);
    else this.startedSockets.delete(socket);
    return true;
  }

  private control({ id, payload }: Frame): boolean {
    if (id === ID.preset && payload.length === PRESET_BYTES) {
      // Which rates a real one takes is not public. This one takes only its own.
      return (this.hasPreset = payload.readUInt16LE(PRESET_RATES_OFFSET) === this.settings.rateHz);
    }
    if (id !== ID.mode || payload.length !== 4) return false;
    this.stopSampling?.();
    const mode = payload.readUInt16LE();
    if (mode !== MODE.sample || !this.hasPreset) return mode === MODE.idle;
    const all = packets(this.settings, { startHostSeconds: this.clock.nowSeconds() });
    this.stopSampling = playOnTime(this.clock, all, ({ bytes }) => {
      for (const [socket, lane] of this.lanes) {
        if (lane === LANE.data && socket.writableLength < MAX_BACKLOG_BYTES) socket.write(bytes);
      }
    });
    return true;
  }
}

function accessTo(settings: EmulatorSettings, tcpPorts?: number[]): BridgeAccess {
  const { rateHz, sign, order, sequenceCounts, latencyMs } = settings;
  const wire = { rateHz, sign, order, sequenceCounts };
  return { bridgeSettings: { host: HOST, tcpPorts, ...wire, ...flagsOf(settings) }, latencyMs };
}

export async function startOnTcp(
  settings: EmulatorSettings,
  { clock }: EmulatorContext,
): Promise<RunningEmulator> {
  const amplifier = new Amplifier(settings, clock);
  const servers = Object.values(LANE).map((lane) =>
    createServer({ noDelay: true }, (socket) => amplifier.accept(socket, lane)),
  );
  const close = (): Promise<void> => {
    amplifier.powerOff();
    for (const server of servers) server.close();
    return Promise.resolve();
  };
  const ports: number[] = [];
  try {
    for (const [lane, server] of servers.entries()) {
      ports.push(await listenOnLoopback(server, settings.listen && settings.listen + lane));
    }
  } catch (error) {
    await close();
    throw error;
  }
  // Two amplifiers side by side need source ids of their own.
  amplifier.serial += ports[LANE.setup]!;
  return {
    ...accessTo(settings, ports),
    address: `${HOST}, ports ${ports.join(", ")}`,
    setPlugged(plugged) {
      amplifier.isPlugged = plugged;
      if (!plugged) amplifier.powerOff();
      return Promise.resolve();
    },
    close,
  };
}

export function simulateOnTcp(settings: EmulatorSettings, span: SimulatedSpan): Simulation {
  function* frames(): Generator<WireFrame> {
    const hostSeconds = span.startHostSeconds;
    yield { kind: "connected", hostSeconds };
    yield {
      kind: "bytes",
      hostSeconds,
      lane: LANE.setup,
      bytes: replyTo(ID.hardware, true, FIRST_SERIAL),
    };
    for (const { arrivalSeconds, bytes } of packets(settings, span)) {
      if (bytes.length > 0)
        yield { kind: "bytes", hostSeconds: arrivalSeconds, lane: LANE.data, bytes };
    }
  }
  return { ...accessTo(settings), frames: { [Symbol.iterator]: frames } };
}
