import { z } from "zod";
import { every, sleep } from "../../../core/clock.js";
import { UserError } from "../../../core/errors.js";
import type { Conversation } from "../../links/conversation.js";
import type { Link } from "../../runtime/device.js";
import { Board, type BoardFacts } from "./board.js";
import { arduinoCommand } from "./commands.js";
import { READY_LANE } from "./firmata-decoder.js";
import { EMULATED_SKETCH, SYSEX, sysex, type BoardMessage } from "./firmata.js";
import { intervalMsOf, parsePin, startCommands, type ArduinoSettings } from "./settings.js";
import { UNO_PINS } from "./uno.js";
import { EDGE_LANE, driveWave, encodeEdgeNote } from "./wave.js";

/** What the decoders tell the bridge. */
export type Heard = BoardMessage | { kind: "line" };
type Talk = Conversation<Heard>;
type Answer<Kind> = Extract<Heard, { kind: Kind }>;
type Firmware = Answer<"firmware">;

const RETRY_SECONDS = 1;
const WATCH_SECONDS = 3600;
// A board buffers 64 bytes, and is slow to read them while it answers.
const PIECE_BYTES = 32;
const PIECE_SECONDS = 0.02;

/** Undefined if the board does not know the query. */
async function query<Kind extends BoardMessage["kind"]>(
  talk: Talk,
  request: number[],
  kind: Kind,
): Promise<Answer<Kind> | undefined> {
  const matches = (message: Heard): message is Answer<Kind> => message.kind === kind;
  const ask = () => talk.ask<Answer<Kind>>(request, matches, RETRY_SECONDS);
  return (await ask()) ?? ask();
}

async function askFacts(talk: Talk, link: Link, firmware: Firmware): Promise<BoardFacts> {
  const capabilities = await query(talk, sysex(SYSEX.capabilityQuery), "capabilities");
  const mapping = await query(talk, sysex(SYSEX.mappingQuery), "mapping");
  if (!capabilities || !mapping)
    link.notice("The board does not list its pins, so it is assumed to be an Uno.");
  return { ...UNO_PINS, ...firmware, ...capabilities, ...mapping };
}

function startWave(talk: Talk, link: Link, board: Board, settings: ArduinoSettings): () => void {
  if (!settings.wavePin) return () => undefined;
  const pin = parsePin(settings.wavePin).number;
  const wave = { shape: settings.wave, periodSeconds: 1 / settings.waveHz };
  return driveWave(link.clock, wave, (high, plannedSeconds) => {
    const bytes = board.write(pin, high);
    // The time of the write, not the planned one: a late timer then moves edge and marker alike.
    const edgeSeconds = settings.waveOnSchedule
      ? plannedSeconds
      : link.clock.nowSeconds() + settings.waveDelayMs / 1000;
    talk.write(bytes);
    link.receive(encodeEdgeNote(high, edgeSeconds), EDGE_LANE);
  });
}

export async function runFirmata(
  talk: Talk,
  link: Link,
  settings: ArduinoSettings,
  firmware: Firmware,
): Promise<void> {
  const board = new Board(await askFacts(talk, link, firmware), settings);
  const setUp = [...board.setUp(), ...startCommands(settings).flatMap((each) => board.obey(each))];
  talk.sayOnClose(board.shutDown());
  for (let at = 0; at < setUp.length; at += PIECE_BYTES) {
    talk.write(setUp.slice(at, at + PIECE_BYTES));
    await sleep(link.clock, PIECE_SECONDS, talk.signal);
  }
  if (!(await query(talk, sysex(SYSEX.pinStateQuery, 0), "pinState")))
    link.receive(new Uint8Array(0), READY_LANE);
  link.expectSamples();

  const rateHz = 1000 / intervalMsOf(settings);
  if (Math.abs(rateHz - (settings.rate ?? rateHz)) > 1e-6)
    link.notice(`Firmata counts whole milliseconds, so the rate is ${rateHz.toFixed(3)} Hz.`);
  link.onCommand((command) => {
    const parsed = arduinoCommand.safeParse(command);
    if (!parsed.success) throw new UserError(`Unknown command: ${z.prettifyError(parsed.error)}`);
    if (talk.signal.aborted) throw new UserError("The board is not connected. Plug it in.");
    talk.write(board.obey(parsed.data));
    talk.sayOnClose(board.shutDown());
  });
  // No wire leads from an emulated board to other emulators, so their wave is never late.
  const waveOnSchedule = settings.waveOnSchedule || firmware.name === EMULATED_SKETCH;
  const stopWave = startWave(talk, link, board, { ...settings, waveOnSchedule });
  // Levels are reported on change only, so one damaged report would stand until the next.
  const stopAsking = every(link.clock, RETRY_SECONDS, () => talk.write(board.askLevels()));
  try {
    // A sketch names itself unasked when it starts, and has then forgotten its set-up.
    while (!(await talk.ask([], ({ kind }) => kind === "firmware", WATCH_SECONDS)));
    throw new Error("The board has restarted. Check its power, and that no pin is overloaded.");
  } finally {
    stopWave();
    stopAsking();
  }
}
