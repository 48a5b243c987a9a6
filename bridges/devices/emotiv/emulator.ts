import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { createServer } from "node:https";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { WebSocketServer, type WebSocket } from "ws";
import { z } from "zod";
import type { Cancel } from "../../../core/clock.js";
import { LAST_PORT } from "../../../core/network.js";
import type {
  EmulatorContext,
  EmulatorDefinition,
  RunningEmulator,
  SimulatedSpan,
} from "../../emulation/emulator.js";
import { listenOnLoopback } from "../../emulation/listen.js";
import { deliveries, playOnTime, type Delivery } from "../../emulation/timeline.js";
import type { WireFrame } from "../../runtime/device.js";
import { makeCertificate } from "./certificate.js";
import {
  EMULATED_CREDENTIALS,
  EmulatedCortex,
  cortexSettings,
  type Caller,
} from "./emulated-cortex.js";
import {
  createHeadset,
  describeHeadset,
  headsetSettings,
  offeredStreams,
} from "./emulated-headset.js";
import { subscribedMessage } from "./messages.js";

const MAX_BACKLOG_BYTES = 16 * 1024 * 1024;

const emulatorSettings = z.strictObject({
  ...headsetSettings,
  listen: z.int().min(0).max(LAST_PORT).default(0).describe("the TCP port; 0 chooses a free one"),
  ...cortexSettings,
});
type Settings = z.output<typeof emulatorSettings>;

/** Making a key is slow, so the emulators of one process share theirs. */
let certificate: ReturnType<typeof makeCertificate> | undefined;

async function start(settings: Settings, { clock }: EmulatorContext): Promise<RunningEmulator> {
  const tls = await (certificate ??= makeCertificate());
  const server = createServer(tls);
  const port = await listenOnLoopback(server, settings.listen);
  const folder = await mkdtemp(join(tmpdir(), "driftlock-cortex-"));
  const ca = join(folder, "root.pem");
  await writeFile(ca, tls.cert);

  const cortex = new EmulatedCortex(settings);
  const messagesOf = createHeadset(settings);
  const callers = new Map<WebSocket, Caller>();
  let heardSeconds = Infinity;
  const broadcast = (delivery: Delivery): void => {
    if (cortex.isPlugged && delivery.takenSeconds.length > 0)
      heardSeconds = delivery.arrivalSeconds;
    if (delivery.arrivalSeconds - heardSeconds > settings.dropSeconds) {
      heardSeconds = Infinity;
      for (const [socket, caller] of callers)
        for (const warning of cortex.drop(caller)) socket.send(JSON.stringify(warning));
    }
    for (const { streamName, text } of cortex.isPlugged ? messagesOf(delivery) : []) {
      for (const [socket, { streams }] of callers) {
        if (streams.has(streamName) && socket.bufferedAmount < MAX_BACKLOG_BYTES) socket.send(text);
      }
    }
  };
  // Faults are timed from the first subscription, and the headset runs on across reconnections.
  let stopPlaying: Cancel | undefined;
  const play = (): Cancel => {
    const sampling = { nominalRateHz: settings.rateHz, startHostSeconds: clock.nowSeconds() };
    return playOnTime(clock, deliveries(settings, sampling), broadcast);
  };
  new WebSocketServer({ server }).on("connection", (socket) => {
    const caller: Caller = { session: "none", streams: new Set() };
    callers.set(socket, caller);
    socket.on("close", () => callers.delete(socket)).on("error", () => socket.terminate());
    socket.on("message", (bytes: Buffer) => {
      for (const message of cortex.answer(bytes, caller)) socket.send(JSON.stringify(message));
      if (caller.streams.size > 0) stopPlaying ??= play();
    });
  });

  const url = `wss://127.0.0.1:${port}`;
  return {
    address: url,
    bridgeSettings: { url, ca },
    latencyMs: settings.latencyMs,
    env: {
      EMOTIV_CLIENT_ID: EMULATED_CREDENTIALS.clientId,
      EMOTIV_CLIENT_SECRET: EMULATED_CREDENTIALS.clientSecret,
    },
    setPlugged(plugged) {
      cortex.isPlugged = plugged;
      return Promise.resolve();
    },
    async close() {
      stopPlaying?.();
      for (const socket of callers.keys()) socket.removeAllListeners("message").terminate();
      server.close().closeAllConnections();
      await rm(folder, { recursive: true, force: true });
    },
  };
}

function* simulateFrames(settings: Settings, span: SimulatedSpan): Generator<WireFrame> {
  const frame = (hostSeconds: number, bytes: Uint8Array): WireFrame => ({
    kind: "bytes",
    hostSeconds,
    lane: 0,
    bytes,
  });
  const headset = describeHeadset(settings, "connected");
  const streams = offeredStreams(settings).filter(({ streamName }) => streamName !== "eq");
  yield { kind: "connected", hostSeconds: span.startHostSeconds };
  yield frame(span.startHostSeconds, subscribedMessage({ headset, streams }));
  const messagesOf = createHeadset(settings);
  for (const delivery of deliveries(settings, { ...span, nominalRateHz: settings.rateHz })) {
    for (const { streamName, text } of messagesOf(delivery)) {
      if (streamName !== "eq") yield frame(delivery.arrivalSeconds, Buffer.from(text));
    }
  }
}

export const emulator: EmulatorDefinition<Settings> = {
  settings: emulatorSettings,
  example: { wave: "square", trueRateHz: 126.8873 },
  start,
  simulate: (settings, span) => ({
    bridgeSettings: {},
    latencyMs: settings.latencyMs,
    frames: { [Symbol.iterator]: () => simulateFrames(settings, span) },
  }),
};
