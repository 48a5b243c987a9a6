import { converse, type Conversation } from "../serial/conversation.js";
import { portWire } from "../serial/port.js";
import type { BridgeDefinition, Link } from "../shared/device.js";
import { FirmataDecoder } from "./firmata-decoder.js";
import { runFirmata } from "./firmata-session.js";
import type { BoardMessage } from "./firmata.js";
import { LinesDecoder } from "./lines-decoder.js";
import { loadScale } from "./scaling.js";
import { arduinoSettings, baudOf, type ArduinoSettings } from "./settings.js";

const LEAST_SILENCE_SECONDS = 2.5;
const SILENT_SAMPLES = 3;

/** It never gives up, as opening the port again would reset a sketch that is waiting for something. */
async function awaitLines(
  talk: Conversation<unknown>,
  link: Link,
  settings: ArduinoSettings,
): Promise<void> {
  const hasLine = () => talk.ask([], () => true, settings.readySeconds);
  while (!(await hasLine())) {
    link.notice(
      `No lines of numbers come from ${settings.port} at ${baudOf(settings)} baud. ` +
        "Check that the sketch prints them, and give its baud rate with --baud.",
    );
  }
  // With no rate, a sketch may print only when something happens.
  if (settings.rate) link.expectSamples();
}

export const bridge: BridgeDefinition<ArduinoSettings> = {
  settings: arduinoSettings,
  example: '--port COM4 --pins A0,A1,D2 --rate 100 --formula "A0=x*5/1023" --unit A0=volts',
  silenceSeconds: ({ rate = Infinity }) => Math.max(LEAST_SILENCE_SECONDS, SILENT_SAMPLES / rate),
  async createDecoder(settings) {
    return new (settings.lines ? LinesDecoder : FirmataDecoder)(
      settings,
      await loadScale(settings),
    );
  },
  connect: (settings, link) =>
    converse<BoardMessage>(link, portWire(settings.port, baudOf(settings)), (talk) =>
      (settings.lines ? awaitLines : runFirmata)(talk, link, settings),
    ),
};
