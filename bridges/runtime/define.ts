import { z } from "zod";
import type { Transport } from "../../core/lsl/transport.js";
import type { CompensationMode } from "../../core/timing/types.js";
import { converse } from "../links/conversation.js";
import { portSetting, portWire } from "../links/port.js";
import type { BridgeDefinition, Decoder, Link } from "./device.js";
import { commonSettings } from "./options.js";
import { startBridge, type RunningBridge } from "./run-bridge.js";
import { parseSettings } from "./settings.js";

/** A device of a program's own. Its settings live in the program, so it declares none. */
export interface CustomDevice {
  /** Goes into each stream's header and source id. */
  device: string;
  /** Reconnect after this long without samples. Default 2.5. */
  silenceSeconds?: number;
  /** Called for each connection. */
  createDecoder(): Decoder;
  /** Hands all that the device sends to `link.receive`, until `link.signal` aborts. */
  connect(link: Link): Promise<void>;
}

export interface CustomBridgeOptions {
  /** The name of the main stream. */
  name?: string;
  /** Default `clock-fit`. */
  compensation?: CompensationMode;
  /** A known fixed delay to take off the stamps. */
  latencyMs?: number;
  onNotice?: (message: string) => void;
}

export interface CustomBridge {
  start(transport: Transport, options?: CustomBridgeOptions): RunningBridge;
}

/** Gives a device the clock fit, outlets and reconnection that the built-in bridges have. */
export function defineBridge(custom: CustomDevice): CustomBridge {
  const { device, silenceSeconds } = custom;
  const definition: BridgeDefinition = {
    settings: z.strictObject({}),
    example: {},
    silenceSeconds: silenceSeconds === undefined ? undefined : () => silenceSeconds,
    createDecoder: () => custom.createDecoder(),
    connect: (_, link) => custom.connect(link),
  };
  return {
    start(transport, { onNotice, ...common } = {}) {
      const options = { ...parseSettings(commonSettings, common), device, settings: {} };
      return startBridge(definition, options, { transport, onNotice });
    },
  };
}

export interface PortOptions {
  /** A serial path, or `tcp://host:port`. */
  port: string;
  /** Default 115200. */
  baudRate?: number;
  /** Sent after each opening, such as the command to start streaming. */
  greeting?: Uint8Array;
}

/** A whole `connect` for a device on a serial port. */
export async function readPort(link: Link, options: PortOptions): Promise<void> {
  const { baudRate = 115_200, greeting = [] } = options;
  const { port } = parseSettings(z.object({ port: portSetting }), { port: options.port });
  await converse(link, portWire(port, baudRate), (talk) => {
    talk.write(greeting);
    link.expectSamples();
  });
}
