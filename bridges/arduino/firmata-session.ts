import { z } from "zod";
import { every, sleep, untilAborted } from "../../core/clock.js";
import { UserError } from "../../core/errors.js";
import type { Conversation } from "../serial/conversation.js";
import type { Link } from "../shared/device.js";
import { Board, type BoardFacts } from "./board.js";
import { arduinoCommand } from "./commands.js";
import { SYSEX, sysex, type BoardMessage } from "./firmata.js";
import { intervalMsOf, parsePin, startCommands, type ArduinoSettings } from "./settings.js";
import { EDGE_LANE, driveWave, encodeEdgeNote } from "./wave.js";

type Talk = Conversation<BoardMessage>;
type Answer<Kind> = Extract<BoardMessage, { kind: Kind }>;

const RETRY_SECONDS = 1;
// A board buffers 64 bytes, and is slow to read them while it answers.
const PIECE_BYTES = 32;
const PIECE_SECONDS = 0.02;

/** Asks again and again, as a board that was reset by the opening of its port hears nothing at first. */
async function query<Kind extends BoardMessage["kind"]>(
  talk: Talk,
  settings: ArduinoSettings,
  request: number[],
  kind: Kind,
): Promise<Answer<Kind>> {
  const matches = (message: BoardMessage): message is Answer<Kind> => message.kind === kind;
  for (let waited = 0; waited < settings.readySeconds; waited += RETRY_SECONDS) {
    const answer = await talk.ask<Answer<Kind>>(request, matches, RETRY_SECONDS);
    if (answer) return answer;
  }
  throw new UserError(
    `No Firmata board answered on ${settings.port} in ${settings.readySeconds} s. Upload ` +
      "StandardFirmata (Arduino IDE: File, Examples, Firmata), or add --lines if the sketch prints text.",
  );
}

async function askFacts(talk: Talk, settings: ArduinoSettings): Promise<BoardFacts> {
  return {
    ...(await query(talk, settings, sysex(SYSEX.firmware), "firmware")),
    ...(await query(talk, settings, sysex(SYSEX.capabilityQuery), "capabilities")),
    ...(await query(talk, settings, sysex(SYSEX.mappingQuery), "mapping")),
  };
}

function startWave(talk: Talk, link: Link, board: Board, settings: ArduinoSettings): () => void {
  if (!settings.wavePin) return () => undefined;
  const pin = parsePin(settings.wavePin).number;
  const wave = { shape: settings.wave, periodSeconds: 1 / settings.waveHz };
  return driveWave(link.clock, wave, (high) => {
    const bytes = board.write(pin, high);
    // The time of the write, not the planned one: a late timer then moves edge and marker alike.
    const edgeSeconds = link.clock.nowSeconds() + settings.waveDelayMs / 1000;
    talk.write(bytes);
    link.receive(encodeEdgeNote(high, edgeSeconds), EDGE_LANE);
  });
}

export async function runFirmata(talk: Talk, link: Link, settings: ArduinoSettings): Promise<void> {
  const board = new Board(await askFacts(talk, settings), settings);
  const setUp = [...board.setUp(), ...startCommands(settings).flatMap((each) => board.obey(each))];
  talk.sayOnClose(board.shutDown());
  for (let at = 0; at < setUp.length; at += PIECE_BYTES) {
    talk.write(setUp.slice(at, at + PIECE_BYTES));
    await sleep(link.clock, PIECE_SECONDS, talk.signal);
  }
  await query(talk, settings, sysex(SYSEX.pinStateQuery, 0), "pinState");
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
  const stopWave = startWave(talk, link, board, settings);
  // Levels are reported on change only, so one damaged report would stand until the next.
  const stopAsking = every(link.clock, RETRY_SECONDS, () => talk.write(board.askLevels()));
  await untilAborted(talk.signal);
  stopWave();
  stopAsking();
}
