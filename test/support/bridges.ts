import { onTestFinished } from "vitest";
import { loadBridge, loadEmulator } from "../../bridges/devices/table.js";
import { serveSerial } from "../../bridges/links/serve.js";
import type { BridgeOptions } from "../../bridges/runtime/options.js";
import { startBridge } from "../../bridges/runtime/run-bridge.js";
import { runFrames } from "../../bridges/runtime/run-frames.js";
import { hostClock } from "../../core/clock.js";
import { openTransport } from "../../core/lsl/open.js";
import { fieldEquals } from "../../core/lsl/query.js";
import type { StreamHeader } from "../../core/stream/header.js";
import { channelNumbers, joinNumbers, type SampleBlock } from "../../core/stream/samples.js";
import { until } from "./wait.js";

type Options = Partial<BridgeOptions>;

export async function transportForTest() {
  const transport = await openTransport();
  onTestFinished(() => transport.close());
  return transport;
}

/** An emulator's simulation, run through the real bridge code. */
export async function simulateBridge(
  device: string,
  emulation: object,
  durationSeconds: number,
  options: Options = {},
) {
  const emulator = await loadEmulator(device);
  const span = { startHostSeconds: 1000, durationSeconds };
  const { frames, bridgeSettings, latencyMs } = emulator.simulate(
    emulator.settings.parse(emulation),
    span,
  );
  const settings = { ...bridgeSettings, ...options.settings };
  return runFrames(await loadBridge(device), { device, latencyMs, ...options, settings }, frames);
}

/** An emulator in this process, closed after the test. */
export async function emulatorForTest(device: string, emulation: object = {}) {
  const emulator = await loadEmulator(device);
  const context = { clock: hostClock, transport: await transportForTest() };
  const running = await emulator.start(emulator.settings.parse(emulation), context);
  onTestFinished(() => running.close());
  return running;
}

/** The port of a scripted serial device, which is called with each write of its host. */
export async function serialDeviceForTest(
  answer: (bytes: Uint8Array, send: (bytes: Uint8Array) => void) => void,
  pty = false,
) {
  const served = await serveSerial(
    { listen: 0, pty },
    (send) => ({ receive: (bytes) => answer(bytes, send), close: () => undefined }),
    { bridgeSettings: {}, latencyMs: 0 },
  );
  onTestFinished(() => served.close());
  return served.address;
}

/** A bridge in this process, stopped after the test. Await `bridge.ended` to see a refusal. */
export async function bridgeForTest(device: string, options: Options & { capturePath?: string }) {
  const notices: string[] = [];
  const context = {
    transport: await transportForTest(),
    capturePath: options.capturePath,
    onNotice: (message: string) => notices.push(message),
  };
  const bridge = startBridge(
    await loadBridge(device),
    { device, settings: {}, ...options },
    context,
  );
  const ended = bridge.ended.catch(() => undefined);
  onTestFinished(() => Promise.allSettled([bridge.stop(), ended]).then(() => undefined));
  return { bridge, notices };
}

/** Finds a stream by name and gathers what it sends from now on. */
export async function listenTo(name: string) {
  const transport = await transportForTest();
  const found = await until(
    async () => (await transport.discover(fieldEquals("name", name), { minimum: 1 }))[0],
  );
  const blocks: SampleBlock[] = [];
  const header = await new Promise<StreamHeader>((onConnected) =>
    transport.openInlet(found, {
      onConnected,
      onSamples: (samples) => blocks.push(samples.decode()),
    }),
  );
  const count = () => blocks.reduce((total, block) => total + block.stampsSeconds.length, 0);
  return {
    spec: header,
    blocks,
    count,
    untilSamples: (wanted: number) => until(() => count() >= wanted),
  };
}

type Gathered = { spec: { channelCount: number }; blocks: readonly SampleBlock[] };

export function stampsOf({ blocks }: Gathered) {
  return joinNumbers(blocks.map((block) => block.stampsSeconds));
}

export function channelOf({ spec, blocks }: Gathered, channel: number) {
  return joinNumbers(
    blocks.map((block) => channelNumbers(block.values, spec.channelCount, channel)),
  );
}
