import type { RemoteInfo, Socket } from "node:dgram";
import { z } from "zod";
import { LOOPBACK } from "../../../core/network.js";
import { hashToUnit, seededRandom } from "../../../core/random.js";
import type {
  BridgeAccess,
  EmulatorContext,
  EmulatorDefinition,
  RunningEmulator,
  SimulatedSpan,
} from "../../emulation/emulator.js";
import { createStimulus, stimulusSettings } from "../../emulation/stimulus.js";
import {
  deliveries,
  playOnTime,
  timelineSettings,
  type Delivery,
} from "../../emulation/timeline.js";
import type { WireFrame } from "../../runtime/device.js";
import { HIGHEST_RATE_HZ, udpPort } from "./settings.js";
import { LANE } from "./structs.js";
import { PUPIL_FACTOR, USUAL_FORMAT, wordsOf } from "./text-protocol.js";
import { bindUdp } from "./udp.js";

const emulatorSettings = z.strictObject({
  ...timelineSettings({ driftPpm: -35, latencyMs: 8, jitterMs: 1.5, burst: 1 }),
  ...stimulusSettings,
  rateHz: z.int().min(10).max(HIGHEST_RATE_HZ).default(60).describe("the tracker's rate"),
  listen: udpPort.default(0).describe("the UDP port on 127.0.0.1; 0 chooses a free one"),
  sendPort: udpPort
    .default(0)
    .describe("the port to send to, as set in iView X; 0 replies to the sender's port"),
});

type Settings = z.output<typeof emulatorSettings>;

// Past 32 bits, as a server's time is after 72 minutes.
const FIRST_MICROSECONDS = 5e9;
const FIXATION_SECONDS = 0.35;

/** A participant who looks about the middle of a full-HD screen. Gives the fields of each token. */
function createViewer(settings: Settings) {
  const stimulus = createStimulus(settings);
  const random = seededRandom(settings.seed + 1);
  return (index: number, hostSeconds: number): Record<string, (string | number)[]> => {
    const microseconds = Math.round(FIRST_MICROSECONDS + (index * 1e6) / settings.rateHz);
    const isClosed = stimulus.eyesClosed(hostSeconds);
    const fixation = Math.floor(hostSeconds / FIXATION_SECONDS);
    const seen = (value: number): number[] => {
      const measured = Math.max(Math.round(value + 2 * settings.noise * random.normal()), 1);
      return isClosed ? [0, 0] : [measured, measured];
    };
    const pupil = seen(PUPIL_FACTOR * (14 + Math.sin(hostSeconds / 3)));
    return {
      "%TU": [microseconds],
      "%TS": [Math.floor(microseconds / 1000)],
      "%ET": ["b"],
      "%SX": seen(360 + 1200 * hashToUnit(fixation)),
      "%SY": seen(240 + 600 * hashToUnit(~fixation)),
      "%DX": pupil,
      "%DY": pupil,
      "%EX": ["-31.250", "31.750"],
      "%EY": ["12.400", "13.100"],
      "%EZ": ["640.500", "641.250"],
    };
  };
}

function createSampler(settings: Settings) {
  const look = createViewer(settings);
  return (delivery: Delivery, format: string, everyNth = 1): string[] =>
    Array.from(delivery.takenSeconds).flatMap((hostSeconds, offset) => {
      const index = delivery.firstIndex + offset;
      if (index % everyNth >= 1) return [];
      const fields = look(index, hostSeconds);
      return `ET_SPL ${format.replace(/%[A-Z]{2}/g, (token) => fields[token]?.join(" ") ?? token)}`;
    });
}

const datagramOf = (line: string): Buffer => Buffer.from(`${line}\n`, "latin1");

/** The route is named, so that it overrides a kit's library. */
function accessOf({ latencyMs, sendPort }: Settings, serverPort?: number): BridgeAccess {
  const ports = serverPort && { host: LOOPBACK, serverPort, listenPort: sendPort };
  return { latencyMs, bridgeSettings: { route: "udp", ...ports } };
}

async function start(settings: Settings, { clock }: EmulatorContext): Promise<RunningEmulator> {
  const socket: Socket = await bindUdp(LOOPBACK, settings.listen, "listen");
  const sample = createSampler(settings);
  const state = { isPlugged: true, format: "%TS %SX %SY", streamHz: 0, clientPort: 0 };
  const send = (line: string): void => {
    // UDP promises nothing, so a failure to send is one more lost datagram.
    socket.send(datagramOf(line), settings.sendPort || state.clientPort, LOOPBACK, () => {});
  };
  const obey = (bytes: Buffer, from: RemoteInfo): void => {
    if (!state.isPlugged) return;
    const line = bytes.toString("latin1");
    const [command, argument] = wordsOf(line);
    state.clientPort = from.port;
    if (command === "ET_PNG") send("ET_PNG");
    if (command === "ET_SRT") send(`ET_SRT ${settings.rateHz}`);
    if (command === "ET_FRM") state.format = /"(.*)"/.exec(line)?.[1] ?? state.format;
    if (command === "ET_STR") state.streamHz = Number(argument) || settings.rateHz;
    if (command === "ET_EST") state.streamHz = 0;
  };
  socket.on("message", obey);
  const sampling = { nominalRateHz: settings.rateHz, startHostSeconds: clock.nowSeconds() };
  const stopSampling = playOnTime(clock, deliveries(settings, sampling), (delivery) => {
    if (state.streamHz > 0)
      sample(delivery, state.format, settings.rateHz / state.streamHz).forEach(send);
  });
  const { port } = socket.address();
  let closing: Promise<void> | undefined;
  return {
    ...accessOf(settings, port),
    address: `udp://${LOOPBACK}:${port}`,
    setPlugged(isPlugged) {
      state.isPlugged = isPlugged;
      if (!isPlugged) state.streamHz = 0;
      return Promise.resolve();
    },
    close() {
      stopSampling();
      return (closing ??= new Promise((resolve) => socket.close(resolve)));
    },
  };
}

function* simulateFrames(settings: Settings, span: SimulatedSpan): Generator<WireFrame> {
  const frame = (hostSeconds: number, line: string): WireFrame => ({
    kind: "bytes",
    hostSeconds,
    lane: LANE.datagram,
    bytes: datagramOf(line),
  });
  yield { kind: "connected", hostSeconds: span.startHostSeconds };
  yield frame(span.startHostSeconds, `ET_SRT ${settings.rateHz}`);
  const sample = createSampler(settings);
  for (const delivery of deliveries(settings, { ...span, nominalRateHz: settings.rateHz }))
    for (const line of sample(delivery, USUAL_FORMAT)) yield frame(delivery.arrivalSeconds, line);
}

export const emulator: EmulatorDefinition<Settings> = {
  settings: emulatorSettings,
  example: { blinks: true, rateHz: 30 },
  start,
  simulate: (settings, span) => ({ ...accessOf(settings), frames: simulateFrames(settings, span) }),
};
