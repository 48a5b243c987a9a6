import { z } from "zod";
import type { Cancel, Clock } from "../../../core/clock.js";
import { setting } from "../../../core/setting-names.js";
import type { EmulatorDefinition, SimulatedSpan } from "../../emulation/emulator.js";
import { playOnTime } from "../../emulation/timeline.js";
import type { SerialSession } from "../../links/serial-device.js";
import { serveSerial, serveSettings } from "../../links/serve.js";
import type { WireFrame } from "../../runtime/device.js";
import { encodeConnectorMessage, encodeConnectorSummary } from "./connector.js";
import { headsetBursts, headsetSettings, type Encoding } from "./emulated-headset.js";
import { DONGLE_COMMAND, ROW, encodePacket, encodeRaw, encodeSummary } from "./protocol.js";
import { headsetIdSchema } from "./settings.js";

const settingsSchema = z
  .strictObject({
    ...headsetSettings,
    ...serveSettings,
    dongle: z
      .boolean()
      .default(false)
      .describe("imitate the RF dongle, which waits to be connected"),
    headsetId: headsetIdSchema.default("12AB").describe("the headset that the dongle finds"),
    connector: z.boolean().default(false).describe("imitate the ThinkGear Connector"),
  })
  .refine(({ connector, dongle, pty }) => !connector || !(dongle || pty), {
    path: ["connector"],
    error: () =>
      `the Connector uses a network connection, so leave out ${setting("dongle")} and ${setting("pty")}`,
  });

type Settings = z.output<typeof settingsSchema>;
type Send = (bytes: Uint8Array) => void;

const THINKGEAR: Encoding = { raw: encodeRaw, summary: encodeSummary };
const CONNECTOR: Encoding = {
  raw: (rawEeg) => encodeConnectorMessage({ rawEeg }),
  summary: encodeConnectorSummary,
  blink: (blinkStrength) => encodeConnectorMessage({ blinkStrength }),
};

function play(settings: Settings, clock: Clock, encoding: Encoding, send: Send): Cancel {
  const bursts = headsetBursts(settings, encoding, { startHostSeconds: clock.nowSeconds() });
  return playOnTime(clock, bursts, ({ bytes }) => bytes.length > 0 && send(bytes));
}

function idPacket(row: number, headsetId: string): Buffer {
  return encodePacket([row, 2, ...Buffer.from(headsetId, "hex")]);
}

function dongleSession(settings: Settings, clock: Clock, send: Send): SerialSession {
  const ownId = settings.headsetId.toLowerCase();
  let stop: Cancel | undefined;
  const obey = ([command, ...idBytes]: number[]): void => {
    const isConnect = command === DONGLE_COMMAND.connect || command === DONGLE_COMMAND.connectAny;
    const wantedId = Buffer.from(idBytes).toString("hex") || ownId;
    if (command === DONGLE_COMMAND.disconnect && stop) {
      stop();
      stop = undefined;
      send(idPacket(ROW.disconnected, ownId));
    } else if (isConnect && !stop) {
      send(encodePacket([ROW.idle, 1, 1]));
      send(idPacket(wantedId === ownId ? ROW.connected : ROW.notFound, wantedId));
      if (wantedId === ownId) stop = play(settings, clock, THINKGEAR, send);
    } else {
      send(encodePacket([ROW.denied, 0]));
    }
  };
  const pending: number[] = [];
  send(encodePacket([ROW.idle, 1, 0]));
  return {
    receive(bytes) {
      for (const byte of bytes) {
        pending.push(byte);
        if (pending[0] !== DONGLE_COMMAND.connect || pending.length === 3) obey(pending.splice(0));
      }
    },
    close: () => stop?.(),
  };
}

/** It speaks ThinkGear until asked for JSON, and leaves out the raw signal until asked for that. */
function connectorSession(settings: Settings, clock: Clock, send: Send): SerialSession {
  const nothing = new Uint8Array(0);
  let [format, hasRaw, pending] = [THINKGEAR, false, ""];
  const encoding: Encoding = {
    raw: (counts) => (hasRaw ? format.raw(counts) : nothing),
    summary: (summary) => format.summary(summary),
    blink: (strength) => format.blink?.(strength) ?? nothing,
  };
  return {
    receive(bytes) {
      const requests = (pending + Buffer.from(bytes).toString()).split("}");
      pending = requests.pop()!.slice(-1024);
      for (const request of requests) {
        if (request.includes('"appKey"')) send(encodeConnectorMessage({ isAuthorized: true }));
        if (/"format"\s*:\s*"Json"/.test(request)) format = CONNECTOR;
        hasRaw ||= /"enableRawOutput"\s*:\s*true/.test(request);
      }
    },
    close: play(settings, clock, encoding, send),
  };
}

function openSession(settings: Settings, clock: Clock, send: Send): SerialSession {
  if (settings.connector) return connectorSession(settings, clock, send);
  if (settings.dongle) return dongleSession(settings, clock, send);
  return { receive: () => undefined, close: play(settings, clock, THINKGEAR, send) };
}

function* frames(settings: Settings, span: SimulatedSpan): Generator<WireFrame> {
  const hostSeconds = span.startHostSeconds;
  yield { kind: "connected", hostSeconds };
  if (settings.dongle)
    yield {
      kind: "bytes",
      hostSeconds,
      lane: 0,
      bytes: idPacket(ROW.connected, settings.headsetId),
    };
  const encoding = settings.connector ? CONNECTOR : THINKGEAR;
  for (const { arrivalSeconds, bytes } of headsetBursts(settings, encoding, span))
    if (bytes.length > 0) yield { kind: "bytes", hostSeconds: arrivalSeconds, lane: 0, bytes };
}

export const emulator: EmulatorDefinition<Settings> = {
  settings: settingsSchema,
  example: { blinks: true, attentionPeriodSeconds: 60 },
  async start(settings, { clock }) {
    const { dongle, connector, latencyMs } = settings;
    const access = { latencyMs, bridgeSettings: dongle ? { dongle } : {} };
    const running = await serveSerial(
      settings,
      (send) => openSession(settings, clock, send),
      access,
    );
    if (!connector) return running;
    const address = new URL(running.address).host;
    return { ...running, address, bridgeSettings: { connector, connectorAddress: address } };
  },
  simulate(settings, span) {
    const { dongle, connector, latencyMs } = settings;
    const bridgeSettings = connector ? { connector } : { port: "simulated", dongle };
    return { latencyMs, bridgeSettings, frames: frames(settings, span) };
  },
};
