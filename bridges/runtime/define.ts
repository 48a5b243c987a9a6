import { z } from "zod";
import type { Transport } from "../../core/lsl/transport.js";
import type { CompensationMode } from "../../core/timing/types.js";
import { converse } from "../links/conversation.js";
import { portSetting, portWire } from "../links/port.js";
import type { BridgeDefinition, Decoder, Link } from "./device.js";
import { commonSettings } from "./options.js";
import { startBridge, type RunningBridge } from "./run-bridge.js";
import { parseSettings } from "./settings.js";

/** A device that your program defines. It declares no settings, since your program manages them. */
export interface CustomDevice {
  /** The device's name, used in each stream's header and source id. */
  device: string;
  /** Reconnect after this long without samples. Default 2.5. */
  silenceSeconds?: number;
  /** Called for each connection. */
  createDecoder(): Decoder;
  /**
   * Connects to the device and passes everything it sends to `link.receive`, until `link.signal`
   * is aborted.
   */
  connect(link: Link): Promise<void>;
}

export interface CustomBridgeOptions {
  /** The name of the main stream. */
  name?: string;
  /** Default `clock-fit`. */
  compensation?: CompensationMode;
  /** A known fixed delay, which is subtracted from the time stamps. */
  latencyMs?: number;
  onNotice?: (message: string) => void;
}

export interface CustomBridge {
  start(transport: Transport, options?: CustomBridgeOptions): RunningBridge;
}

/**
 * Creates a bridge for your own device, with the same drift compensation, LSL outlets and
 * reconnection as the built-in bridges.
 */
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
  /** Bytes to send each time the port is opened, such as the command to start streaming. */
  greeting?: Uint8Array;
}

/** A complete implementation of `connect` for a device on a serial port. */
export async function readPort(link: Link, options: PortOptions): Promise<void> {
  const { baudRate = 115_200, greeting = [] } = options;
  const { port } = parseSettings(z.object({ port: portSetting }), { port: options.port });
  await converse(link, portWire(port, baudRate), (talk) => {
    talk.write(greeting);
    link.expectSamples();
  });
}
