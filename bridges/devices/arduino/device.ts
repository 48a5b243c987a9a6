import { setting } from "../../../core/setting-names.js";
import { converse, type Conversation } from "../../links/conversation.js";
import { portWire } from "../../links/port.js";
import type { BridgeDefinition, Link } from "../../runtime/device.js";
import { EitherDecoder } from "./either-decoder.js";
import { FirmataDecoder } from "./firmata-decoder.js";
import { runFirmata, type Heard } from "./firmata-session.js";
import { FIRMATA_BAUD, SYSEX, sysex } from "./firmata.js";
import { LinesDecoder, type LinesMemory } from "./lines-decoder.js";
import { loadScale } from "./scaling.js";
import {
  LINES_BAUD,
  arduinoSettings,
  baudOf,
  protocolOf,
  type ArduinoSettings,
} from "./settings.js";

const LEAST_SILENCE_SECONDS = 2.5;
const SILENT_SAMPLES = 3;
// An Uno needs nearly this long after its port is opened.
const SECONDS_AT_EACH_BAUD = 4;

type Talk = Conversation<Heard>;

interface Memory extends LinesMemory {
  /** So that a bridge which connects again need not search again. */
  foundBaud?: number;
}

/** It never gives up, as opening the port again would reset a sketch that is waiting for something. */
async function awaitLines(talk: Talk, link: Link, settings: ArduinoSettings): Promise<Heard> {
  for (;;) {
    const line = await talk.ask([], () => true, settings.readySeconds);
    if (line) return line;
    link.notice(
      `No lines of numbers arrive from ${settings.port} at ${baudOf(settings)} baud. ` +
        `Check that the sketch prints them, and give its baud rate with ${setting("baud")}.`,
    );
  }
}

/** Asks each second, as a board that was reset by the opening of its port hears nothing at first. */
async function awaitSketch(talk: Talk, settings: ArduinoSettings, memory: Memory): Promise<Heard> {
  const isOpen = protocolOf(settings) === "either" && !memory.foundBaud;
  let baud = memory.foundBaud ?? baudOf(settings);
  const isSign = ({ kind }: Heard): boolean => kind === "firmware" || kind === "line";
  for (let second = 0; second < settings.readySeconds; second++) {
    const turn = second / SECONDS_AT_EACH_BAUD;
    if (isOpen && !settings.baud && turn > 0 && Number.isInteger(turn))
      talk.setBaud((baud = turn % 2 === 0 ? FIRMATA_BAUD : LINES_BAUD));
    // A sketch that is already printing is sent nothing.
    const isListening = protocolOf(settings) === "either" && second === 0;
    const heard = await talk.ask(isListening ? [] : sysex(SYSEX.firmware), isSign, 1);
    if (!heard) continue;
    memory.foundBaud = baud;
    return heard;
  }
  throw new Error(
    `No Firmata board answered on ${settings.port} in ${settings.readySeconds} s. Upload ` +
      `StandardFirmata (Arduino IDE: File, Examples, Firmata), or add ${setting("lines")} if the sketch prints text.`,
  );
}

export const bridge: BridgeDefinition<ArduinoSettings, Memory> = {
  settings: arduinoSettings,
  example: { port: "COM4", pins: "A0,A1,D2", rate: 100, formula: "A0=x*5/1023", unit: "A0=volts" },
  formFields: ["port", "rate", "pins"],
  testRole: ({ wavePin, wave, waveHz, pins }) =>
    wavePin
      ? { generates: { wave, waveHz }, fallingEdgeMarker: "falling", hasNoInput: !pins?.length }
      : {},
  silenceSeconds: ({ rate = Infinity }) => Math.max(LEAST_SILENCE_SECONDS, SILENT_SAMPLES / rate),
  async createDecoder(settings, memory) {
    const scale = await loadScale(settings);
    const firmata = new FirmataDecoder(settings, scale);
    const lines = new LinesDecoder(settings, scale, memory);
    return { firmata, lines, either: new EitherDecoder([firmata, lines]) }[protocolOf(settings)];
  },
  connect: (settings, link, memory) =>
    converse<Heard>(
      link,
      portWire(settings.port, memory.foundBaud ?? baudOf(settings)),
      async (talk) => {
        const heard = await (settings.lines
          ? awaitLines(talk, link, settings)
          : awaitSketch(talk, settings, memory));
        if (heard.kind === "firmware") return runFirmata(talk, link, settings, heard);
        // With no rate, a sketch may print only when something happens.
        if (settings.rate) link.expectSamples();
      },
    ),
};
