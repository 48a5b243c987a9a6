import { UserError } from "../../../core/errors.js";
import { quieten, type Conversation } from "../../links/conversation.js";
import type { Link } from "../../runtime/device.js";
import type { Heard } from "./decoder.js";
import { GSR_RANGES } from "./gsr.js";
import {
  COMMAND,
  GSR_BOARD_IDS,
  TICKS_PER_SECOND,
  crcSupport,
  divisorOf,
  littleEndian,
  ticksPerSample,
  type Model,
} from "./protocol.js";
import type { Inquiry } from "./replies.js";
import { SENSORS, fieldOf, sensorBitmap } from "./sensors.js";
import type { ShimmerSettings } from "./settings.js";
import { planStream } from "./stream.js";

const REPLY_SECONDS = 1;
const ATTEMPTS = 3;
const LOW_BATTERY_VOLTS = 3.65;
const REFUSAL_REMEDY = "Stop its logging to the SD card, and turn off SD sync in Consensys.";

type Talk = Conversation<Heard>;
type Listener = Pick<Link, "clock" | "notice">;

/**
 * Takes a device from any state to streaming. Firmware differs in what it answers, so only the
 * inquiry and the start must succeed; the user is told where the device differs from the settings.
 */
export async function setUpShimmer(
  talk: Talk,
  settings: ShimmerSettings,
  link: Listener,
): Promise<void> {
  talk.sayOnClose([COMMAND.stop]);
  // Its ACK for a stop can get lost among the data.
  await quieten(talk, link.clock, [COMMAND.stop], REPLY_SECONDS);
  // The decoder needs these two to read what follows.
  const hardware = await insist(talk, [COMMAND.getHardware], ["hardware"]);
  const firmware = await insist(talk, [COMMAND.getFirmware], ["firmware"]);
  const model = hardware?.kind === "hardware" ? hardware.model : undefined;
  const crc = crcSupport(model, firmware?.kind === "firmware" ? firmware.firmware : undefined);
  if (crc === "foreign") await insist(talk, [COMMAND.setCrc, 0], ["ack"]);
  if (hardware ?? firmware) await checkHealth(talk, settings, link);
  // A silent port is left to the inquiry, which says so soonest.
  const configure = (hardware ?? firmware) ? insist : ask;
  for (const command of configurationCommands(settings, model))
    await configure(talk, command, ["ack"]);
  const inquiry = await inquire(talk);
  checkReadable(inquiry);
  const differing = differences(inquiry, settings).join("; ");
  if (differing)
    link.notice(`The Shimmer did not accept all settings: ${differing}. ${REFUSAL_REMEDY}`);
  if (settings.crcBytes > 0) {
    const answer =
      crc === "documented"
        ? await insist(talk, [COMMAND.setCrc, settings.crcBytes], ["ackCrc"])
        : undefined;
    if (answer?.kind !== "ackCrc")
      link.notice(
        "This Shimmer sends no checksum (CRC), which needs LogAndStream 0.15 or later. Continuing without it.",
      );
  }
  await start(talk);
}

function ask<Kind extends Heard["kind"]>(talk: Talk, command: number[], kinds: Kind[]) {
  const isAnswer = (heard: Heard): heard is Heard & { kind: Kind | "nack" } =>
    heard.kind === "nack" || kinds.includes(heard.kind as Kind);
  return talk.ask(command, isAnswer, REPLY_SECONDS);
}

/** Asks again while there is no answer: the command or its acknowledgement may have been lost. */
async function insist<Kind extends Heard["kind"]>(talk: Talk, command: number[], kinds: Kind[]) {
  for (let attempt = 1; ; attempt++) {
    const answer = await ask(talk, command, kinds);
    if (answer || attempt === ATTEMPTS) return answer;
  }
}

async function checkHealth(talk: Talk, settings: ShimmerSettings, link: Listener): Promise<void> {
  const battery = await ask(talk, [COMMAND.getBattery], ["battery"]);
  if (battery?.kind === "battery" && battery.volts < LOW_BATTERY_VOLTS)
    link.notice(`The Shimmer's battery is low (${battery.volts.toFixed(2)} V). Charge it.`);
  if (!settings.sensors.includes("gsr")) return;
  const board = await ask(talk, [COMMAND.getBoard, 3, 0], ["board"]);
  if (board?.kind === "board" && !GSR_BOARD_IDS.includes(board.boardId))
    link.notice(
      `This Shimmer's board (id ${board.boardId}) is not a GSR+, so its GSR values will be meaningless.`,
    );
}

export function configurationCommands(
  settings: ShimmerSettings,
  model: Model | undefined,
): number[][] {
  const { sensors } = settings;
  return [
    [COMMAND.setSensors, ...littleEndian(sensorBitmap(sensors), 3)],
    [COMMAND.setRate, ...littleEndian(divisorOf(settings.rateHz, model), 2)],
    sensors.includes("gsr") && [COMMAND.setGsrRange, GSR_RANGES.indexOf(settings.gsrRange)],
    sensors.includes("ppg") && [COMMAND.setExpansionPower, 1],
  ].filter((command) => command !== false);
}

async function inquire(talk: Talk): Promise<Inquiry> {
  let wasRefused = false;
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const answer = await ask(talk, [COMMAND.inquire], ["inquiry"]);
    if (answer?.kind === "inquiry") return answer;
    wasRefused = answer !== undefined;
  }
  throw new Error(
    wasRefused
      ? `The Shimmer refuses to list its channels. ${REFUSAL_REMEDY}`
      : "No Shimmer answers. Check that it is on, in range and runs LogAndStream, and that this " +
          "is its Bluetooth port, not the dock's.",
  );
}

function checkReadable(inquiry: Inquiry): void {
  if (planStream(inquiry)) return;
  const unknown = inquiry.channelIds.filter((id) => !fieldOf(inquiry.model, id));
  const fault =
    unknown.length > 0 ? `channels of unknown format (ids ${unknown.join(", ")})` : "no channel";
  throw new UserError(
    `The Shimmer has ${fault} turned on, and does not change that. ${REFUSAL_REMEDY}`,
  );
}

/** Where the device does not do as it was told. */
function differences(inquiry: Inquiry, settings: ShimmerSettings): string[] {
  const isOn = (sensor: keyof typeof SENSORS): boolean =>
    SENSORS[sensor].channelIds.every((id) => inquiry.channelIds.includes(id));
  const missing = settings.sensors.filter((sensor) => !isOn(sensor));
  const divisor = ticksPerSample(inquiry.divisor, inquiry.model);
  return [
    divisor !== divisorOf(settings.rateHz, inquiry.model) &&
      `it samples at ${Number((TICKS_PER_SECOND / divisor).toFixed(3))} Hz`,
    missing.length > 0 && `it sends no ${missing.join(", ")}`,
    isOn("gsr") &&
      GSR_RANGES[inquiry.gsrRange] !== settings.gsrRange &&
      `its GSR range is ${GSR_RANGES[inquiry.gsrRange] ?? "unknown"}`,
    isOn("ppg") && !inquiry.hasExpansionPower && "the PPG sensor has no power",
  ].filter((difference) => difference !== false);
}

async function start(talk: Talk): Promise<void> {
  const answer = await insist(talk, [COMMAND.start], ["ack", "packets"]);
  if (answer?.kind !== "nack") return;
  // A device that is streaming already refuses too.
  if (!(await talk.ask([], ({ kind }) => kind === "packets", REPLY_SECONDS)))
    throw new Error(`The Shimmer refuses to stream. ${REFUSAL_REMEDY}`);
}
