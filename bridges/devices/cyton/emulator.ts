import { z } from "zod";
import type { Cancel, Clock } from "../../../core/clock.js";
import { hashToUnit, seededRandom } from "../../../core/random.js";
import type { BridgeAccess, EmulatorDefinition, SimulatedSpan } from "../../emulation/emulator.js";
import { createStimulus, stimulusSettings } from "../../emulation/stimulus.js";
import { playOnTime } from "../../emulation/timeline.js";
import type { SerialDevice } from "../../links/serial-device.js";
import { serveSerial, serveSettings } from "../../links/serve.js";
import type { WireFrame } from "../../runtime/device.js";
import { EmulatedBoard, type BoardInputs } from "./emulated-board.js";
import { createDriver, dongleSettings, slots, type Slot } from "./emulated-dongle.js";
import { COMMAND, END_OF_REPLY, PACKET_RATE_HZ, parseBanner } from "./protocol.js";
import { instructions } from "./set-up.js";
import { auxSetting, cytonSettings } from "./settings.js";

const emulatorSettings = z.strictObject({
  ...dongleSettings,
  ...stimulusSettings,
  ...serveSettings,
  daisy: z
    .boolean()
    .optional()
    .describe("whether a Daisy is fitted; by default, only if the bridge asks for one"),
  firmware: z
    .string()
    .regex(/^\d\.\d{1,2}\.\d{1,2}$/, "expected a version such as 3.1.2")
    .default("3.1.2")
    .describe("the firmware's version; before 3.0.0, it cannot send its pins"),
  aux: auxSetting.optional().describe("what the bridge is told to request in addition to the EEG"),
  boardOff: z.boolean().default(false).describe("the board is off, and only the dongle answers"),
});

type Settings = z.output<typeof emulatorSettings>;

/** The inputs are DC-coupled, so each electrode has an offset of up to this. */
const OFFSET_MICROVOLTS = 40_000;
const ALPHA = { microvolts: 12, hz: 10 };
const NOISE_MICROVOLTS = { electrode: 5, converter: 0.14 };
const WAVE_MICROVOLTS = 1000;
const WAVE_RISE_SECONDS = 2 / PACKET_RATE_HZ;
const BLINK_MICROVOLTS = 200;
const RESET_SECONDS = 0.5;
/** After so many lost bursts in a row, the board is out of range for commands too. */
const OUT_OF_RANGE_BURSTS = 100;
const UNREACHABLE = `Failure: Communications timeout - Device failed to poll Host${END_OF_REPLY}`;

function accessOf({ aux, latencyMs }: Settings): BridgeAccess {
  return { bridgeSettings: aux ? { aux } : {}, latencyMs };
}

/** The wave is on channel 1 and on D11, blinks on channels 1 and 2. All else repeats in each run. */
function createInputs(settings: Settings): (index: number, hostSeconds: number) => BoardInputs {
  const stimulus = createStimulus(settings);
  const random = seededRandom(settings.seed + 1);
  const noise = (size: number): number => size * settings.noise * random.normal();
  return (index, hostSeconds) => {
    const waveLevel = stimulus.waveLevel(hostSeconds, WAVE_RISE_SECONDS);
    const alphaRadians = (2 * Math.PI * ALPHA.hz * index) / PACKET_RATE_HZ;
    return {
      electrodeMicrovolts: (channel) =>
        OFFSET_MICROVOLTS * (2 * hashToUnit(channel) - 1) +
        ALPHA.microvolts * settings.noise * Math.sin(alphaRadians + channel) +
        noise(NOISE_MICROVOLTS.electrode) +
        (channel === 0 ? WAVE_MICROVOLTS * waveLevel : 0) +
        (channel < 2 ? BLINK_MICROVOLTS * stimulus.blinkLevel(hostSeconds) : 0),
      noiseMicrovolts: () => noise(NOISE_MICROVOLTS.converter),
      pinLevel: waveLevel,
      accelerationG: (axis) => (axis === 2 ? 1 : 0) + noise(0.004),
    };
  };
}

/** One run of the board: the bytes of each slot, with the samples taken from `fromHostSeconds` on. */
function createRun(settings: Settings, board: EmulatedBoard, fromHostSeconds: number) {
  const inputsAt = createInputs(settings);
  const driver = createDriver(settings);
  let startIndex: number | undefined;
  return ({ deliveries }: Slot): Buffer => {
    const packets = deliveries.flatMap(({ firstIndex, takenSeconds }) =>
      Array.from(takenSeconds).flatMap((hostSeconds, offset) => {
        if (hostSeconds < fromHostSeconds) return [];
        const index = firstIndex + offset - (startIndex ??= firstIndex + offset);
        return board.packet(index, inputsAt(index, hostSeconds));
      }),
    );
    return driver(packets);
  };
}

/** The board goes on streaming when its host closes the port, as a real one does. */
export function emulateCyton(
  settings: Settings,
  clock: Clock,
): { device: SerialDevice; powerOff: Cancel } {
  const board = new EmulatedBoard(settings.firmware, settings.daisy);
  let toHost: ((bytes: Uint8Array) => void) | undefined;
  let run: ((slot: Slot) => Buffer) | undefined;
  let stopSampling: Cancel | undefined;
  let cancelReset: Cancel | undefined;
  let lostBursts = 0;
  let unread = "";
  const send = (bytes: Buffer): void => (bytes.length > 0 ? toHost?.(bytes) : undefined);
  const deliver = (slot: Slot): void => {
    for (const { takenSeconds } of slot.deliveries)
      lostBursts = takenSeconds.length > 0 ? 0 : lostBursts + 1;
    if (board.isStreaming && run) send(run(slot));
  };
  const start = (): void => {
    const startHostSeconds = clock.nowSeconds();
    run = createRun(settings, board, startHostSeconds);
    // One timeline serves all runs, so that the planned faults keep their times.
    stopSampling ??= playOnTime(clock, slots(settings, { startHostSeconds }), deliver);
  };
  const readCommands = (): void => {
    while (unread && !cancelReset) {
      const { runs } = board;
      const reply = board.hear(unread[0]!);
      unread = unread.slice(1);
      if (board.runs > runs) start();
      if (!parseBanner(reply)) send(Buffer.from(reply));
      else
        cancelReset = clock.after(RESET_SECONDS, () => {
          cancelReset = undefined;
          send(Buffer.from(reply));
          readCommands();
        });
    }
  };
  const device: SerialDevice = (toThisHost) => {
    toHost = toThisHost;
    return {
      receive(bytes) {
        if (settings.boardOff || lostBursts > OUT_OF_RANGE_BURSTS)
          return send(Buffer.from(UNREACHABLE));
        unread += Buffer.from(bytes).toString("latin1");
        readCommands();
      },
      close: () => (toHost = undefined),
    };
  };
  return { device, powerOff: () => [stopSampling, cancelReset].forEach((cancel) => cancel?.()) };
}

function* simulateFrames(
  settings: Settings,
  bridgeSettings: object,
  span: SimulatedSpan,
): Generator<WireFrame> {
  const hostSeconds = span.startHostSeconds;
  yield { kind: "connected", hostSeconds };
  if (settings.boardOff) {
    yield { kind: "bytes", hostSeconds, lane: 0, bytes: Buffer.from(UNREACHABLE) };
    return;
  }
  const board = new EmulatedBoard(settings.firmware, settings.daisy);
  const banner = board.hear(COMMAND.reset);
  const setUp = instructions(cytonSettings.parse(bridgeSettings), parseBanner(banner)!);
  const commands = setUp.map(({ command }) => command).join("") + COMMAND.start;
  const replies = Array.from(commands, (character) => board.hear(character));
  yield { kind: "bytes", hostSeconds, lane: 0, bytes: Buffer.from(banner + replies.join("")) };
  const run = createRun(settings, board, hostSeconds);
  for (const slot of slots(settings, span)) {
    const bytes = run(slot);
    if (bytes.length > 0) yield { kind: "bytes", hostSeconds: slot.arrivalSeconds, lane: 0, bytes };
  }
}

export const emulator: EmulatorDefinition<Settings> = {
  settings: emulatorSettings,
  example: { wave: "square", lossPercent: 1 },
  async start(settings, { clock }) {
    const { device, powerOff } = emulateCyton(settings, clock);
    const served = await serveSerial(settings, device, accessOf(settings));
    return { ...served, close: () => served.close().finally(powerOff) };
  },
  simulate(settings, span) {
    const access = accessOf(settings);
    const bridgeSettings = { ...access.bridgeSettings, port: "simulated" };
    return { ...access, bridgeSettings, frames: simulateFrames(settings, bridgeSettings, span) };
  },
};
