import { UserError } from "../../../core/errors.js";
import { setting } from "../../../core/setting-names.js";
import { quieten, type Conversation } from "../../links/conversation.js";
import type { Link } from "../../runtime/device.js";
import type { Heard } from "./decoder.js";
import {
  AUX_COMMANDS,
  CHANNELS_IN_PACKET,
  COMMAND,
  DAISY_OFF,
  DAISY_ON,
  DEFAULT_GAIN,
  TEST_SIGNAL_COMMANDS,
  gainCommand,
  hasAuxModes,
  type Banner,
} from "./protocol.js";
import { gainOf, needsDaisy, type CytonSettings } from "./settings.js";

/** The firmware's own delays add up to a little over a second. */
const RESET_SECONDS = 4;
/** Longer than the board waits for the rest of a command, so that a repeat starts afresh. */
const REPLY_SECONDS = 1.2;
const ATTEMPTS = 3;
const BOARD_UNREACHABLE = /Communications timeout/;
const UPDATE_FIRMWARE = "Update the board's firmware to version 3";

type Talk = Conversation<Heard>;
type Listener = Pick<Link, "clock" | "notice">;

export interface Instruction {
  command: string;
  /** What the board answers once it has obeyed. */
  confirmation: RegExp;
  /** What the data would be wrong without. Absent where packets show the outcome themselves. */
  purpose?: string;
}

/** Takes a board from any state to streaming, and then watches for its restart. Never resolves. */
export async function runCyton(
  talk: Talk,
  settings: CytonSettings,
  link: Listener & Pick<Link, "expectSamples">,
): Promise<never> {
  talk.sayOnClose(Buffer.from(COMMAND.stop));
  // Opening the port does not reset the board, which may have been left streaming.
  await quieten(talk, link.clock, Buffer.from(COMMAND.stop));
  const banner = await reset(talk, settings);
  const hasDaisy = await chooseDaisy(talk, settings, banner);
  for (const instruction of instructions(settings, { ...banner, hasDaisy }))
    await insist(talk, instruction);
  if (settings.testSignal !== "off")
    link.notice(
      `The electrodes are not recorded, because of ${setting("testSignal", settings.testSignal)}.`,
    );
  link.expectSamples();
  await talk.ask(Buffer.from(COMMAND.start), ({ kind }) => kind === "banner", Infinity);
  throw new Error("The Cyton restarted. Check its battery.");
}

function says(heard: Heard | undefined, pattern: RegExp): boolean {
  return heard?.kind === "text" && pattern.test(heard.text);
}

async function ask(
  talk: Talk,
  command: string,
  isAnswer: (heard: Heard) => boolean,
  timeoutSeconds = REPLY_SECONDS,
): Promise<Heard | undefined> {
  const ends = (heard: Heard): boolean => isAnswer(heard) || says(heard, BOARD_UNREACHABLE);
  const heard = await talk.ask(Buffer.from(command), ends, timeoutSeconds);
  if (!says(heard, BOARD_UNREACHABLE)) return heard;
  throw new Error(
    "The dongle answers, but the Cyton does not. Check that the board's switch is at PC, that it " +
      "is charged and in range, and that both use the same radio channel.",
  );
}

async function reset(talk: Talk, { port }: CytonSettings): Promise<Banner> {
  const heard = await ask(talk, COMMAND.reset, ({ kind }) => kind === "banner", RESET_SECONDS);
  if (heard?.kind === "banner") return heard.banner;
  throw new Error(
    `No Cyton answers on ${port}. Check that this is the dongle's port, that the dongle's switch ` +
      "is at GPIO 6, and that the board is on.",
  );
}

/** Gives whether the Daisy is in use. */
async function chooseDaisy(talk: Talk, settings: CytonSettings, banner: Banner): Promise<boolean> {
  if (banner.hasDaisy && settings.daisy === false) {
    const purpose = "leaving out the Daisy";
    await insist(talk, { command: COMMAND.removeDaisy, confirmation: DAISY_OFF, purpose });
    return false;
  }
  if (banner.hasDaisy || !needsDaisy(settings)) return banner.hasDaisy;
  const isAnswer = (heard: Heard): boolean => says(heard, DAISY_ON) || says(heard, DAISY_OFF);
  if (!says(await ask(talk, COMMAND.attachDaisy, isAnswer), DAISY_ON))
    throw new UserError(
      "The settings are for 16 channels, but the Cyton finds no Daisy. " +
        "Switch the board off and press the Daisy firmly into place, or leave out " +
        `${setting("daisy")} and give at most 8 labels and gains.`,
    );
  // A Daisy that is attached after the reset has all its channels turned off.
  const purpose = "turning on the Daisy's channels";
  await insist(talk, { command: COMMAND.defaults, confirmation: /to default/, purpose });
  return true;
}

/** What takes a board that was just reset to the settings. */
export function instructions(settings: CytonSettings, board: Banner): Instruction[] {
  const channelCount = (board.hasDaisy ? 2 : 1) * CHANNELS_IN_PACKET;
  if (settings.gain.length > 1 && settings.gain.length < channelCount)
    throw new UserError(
      `This Cyton has a Daisy, but ${setting("gain")} has 8 values. Give 16, or one for all, ` +
        `or leave the Daisy out with ${setting("daisy", false)}.`,
    );
  const gains = Array.from({ length: channelCount }, (_, channel) => gainOf(settings, channel));
  const list: Instruction[] = auxInstructions(settings, board);
  for (const [channel, gain] of gains.entries()) {
    if (gain === DEFAULT_GAIN) continue;
    list.push({
      command: gainCommand(channel, gain),
      confirmation: new RegExp(`Channel set for ${channel + 1}$`),
      purpose: `the gain of channel ${channel + 1}`,
    });
  }
  if (settings.testSignal === "off") return list;
  const command = TEST_SIGNAL_COMMANDS[settings.testSignal];
  return [...list, { command, confirmation: /Success.*test signal/, purpose: "the test signal" }];
}

/** A reset leaves the mode and the board's time stamps as the last program set them. */
function auxInstructions({ aux }: CytonSettings, { firmware }: Banner): Instruction[] {
  const isDefault = aux === "accel";
  if (hasAuxModes(firmware))
    return [
      { command: COMMAND.timeOff, confirmation: /Time stamp OFF/ },
      {
        command: AUX_COMMANDS[aux],
        confirmation: new RegExp(isDefault ? "default" : aux),
        purpose: isDefault ? undefined : `the ${aux} pins`,
      },
    ];
  if (isDefault) return [];
  throw new UserError(
    `This Cyton's firmware (version ${firmware ?? 1}) cannot send its pins. ${UPDATE_FIRMWARE}, ` +
      `or leave out ${setting("aux")}.`,
  );
}

async function insist(talk: Talk, { command, confirmation, purpose }: Instruction): Promise<void> {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++)
    if ((await ask(talk, command, (heard) => says(heard, confirmation))) || !purpose) return;
  throw new Error(
    `The Cyton did not confirm ${purpose}. Move it closer to the dongle. ${UPDATE_FIRMWARE}, if it is older.`,
  );
}
