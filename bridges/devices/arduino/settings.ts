import { z } from "zod";
import { setting } from "../../../core/setting-names.js";
import { WAVE_SHAPES } from "../../emulation/test-wave.js";
import { portSetting } from "../../links/port.js";
import type { ArduinoCommand } from "./commands.js";
import { FIRMATA_BAUD, MESSAGE_BYTES } from "./firmata.js";

export const LINES_BAUD = 115_200;
const DEFAULT_RATE_HZ = 100;
const MAX_FIRMATA_RATE_HZ = 1000;
// After an overload a board runs flat out to catch up, which ruins its timing.
const USABLE_SHARE_OF_LINK = 0.9;
const BITS_PER_BYTE = 10;

const ANALOG_PIN = "A(?:\\d|1[0-5])";
const DIGITAL_PIN = "D(?:\\d\\d?|1[01]\\d|12[0-7])";

function list(pattern: string, example: string) {
  const entry = z.string().regex(new RegExp(`^(?:${pattern})$`, "i"), `expected ${example}`);
  return z.array(entry).default([]);
}

export const pinsSetting = list(
  `${ANALOG_PIN}|${DIGITAL_PIN}`,
  "analog pins A0 to A15 or digital pins such as D2",
).describe("the pins to record, such as A0,A1,D2; default A0");

const perChannel = (example: string) =>
  list("[^=]+= *[^= ][^=]*", `CHANNEL=TEXT, such as ${example}`);

const fields = z.strictObject({
  port: portSetting,
  lines: z
    .boolean()
    .optional()
    .describe("read serial-plotter text lines, not Firmata (default: detected)"),
  baud: z
    .int()
    .positive()
    .optional()
    .describe(`the baud rate; default 57600, or 115200 with ${setting("lines")}`),
  rate: z
    .number()
    .min(0.1)
    .max(20_000)
    .optional()
    .describe(`samples per second; default 100, or irregular with ${setting("lines")}`),
  pins: pinsSetting,
  pullUp: list(DIGITAL_PIN, "digital pins, such as D2").describe(
    "recorded digital pins whose pull-up resistor is turned on",
  ),
  formula: perChannel("A0=x*5/1023").describe(
    "CHANNEL=FORMULA, where x is the reading, such as A0=x*5/1023",
  ),
  label: perChannel("A0=EDA").describe("CHANNEL=LABEL, such as A0=EDA"),
  unit: perChannel("A0=volts").describe("CHANNEL=UNIT, such as A0=volts"),
  write: list(`${DIGITAL_PIN}=[01]`, "PIN=0 or PIN=1, such as D13=1").describe(
    "PIN=0 or PIN=1, set at the start, such as D13=1",
  ),
  pwm: list(
    `${DIGITAL_PIN}=(?:100|\\d\\d?(?:\\.\\d+)?)%?`,
    "PIN=PERCENT from 0 to 100, such as D9=25",
  ).describe("PIN=PERCENT, a PWM duty cycle that is set at the start, such as D9=25"),
  wavePin: z
    .string()
    .regex(new RegExp(`^${DIGITAL_PIN}$`, "i"), "expected a digital pin, such as D8")
    .optional()
    .describe("a pin that generates the test wave, such as D8"),
  wave: z.enum(WAVE_SHAPES).default("square").describe("the shape of the test wave"),
  waveHz: z.number().min(0.05).max(10).default(1).describe("the frequency of the test wave"),
  waveDelayMs: z
    .number()
    .min(0)
    .max(1000)
    .default(1)
    .describe("the time from a write command until the pin changes"),
  waveOnSchedule: z
    .boolean()
    .default(false)
    .describe(
      "for emulators, whose wave is never late: use each edge's planned time as its time stamp",
    ),
  readySeconds: z
    .number()
    .min(0.5)
    .max(600)
    .default(10)
    .describe("how long the board may take to answer"),
});

export type ArduinoSettings = z.output<typeof fields>;

export interface Pin {
  /** Such as `A0` or `D2`. */
  name: string;
  isAnalog: boolean;
  /** An analog pin's channel, or a digital pin's number. */
  number: number;
}

export function parsePin(text: string): Pin {
  const [letter, number] = [text[0]?.toUpperCase(), Number(text.slice(1))];
  return { name: `${letter}${number}`, isAnalog: letter === "A", number };
}

export function recordedPins({ pins }: Pick<ArduinoSettings, "pins">): Pin[] {
  return (pins.length > 0 ? pins : ["A0"]).map(parsePin);
}

/** In the order in which a board sends them. With none recorded, A0 reports to keep the pace. */
export function reportedChannels(pins: readonly Pin[]): number[] {
  const channels = pins.filter((pin) => pin.isAnalog).map((pin) => pin.number);
  return channels.length > 0 ? channels.sort((first, second) => first - second) : [0];
}

export function splitEntry(entry: string): [key: string, value: string] {
  const at = entry.indexOf("=");
  return [entry.slice(0, at).trim(), entry.slice(at + 1).trim()];
}

const FIRMATA_KEYS = ["pins", "pullUp", "write", "pwm", "wavePin"] as const;

export function protocolOf(settings: ArduinoSettings): "firmata" | "lines" | "either" {
  if (settings.lines) return "lines";
  const namesPins = FIRMATA_KEYS.some((key) => settings[key]?.length);
  return namesPins || settings.lines === false ? "firmata" : "either";
}

export function baudOf(settings: ArduinoSettings): number {
  return settings.baud ?? (settings.lines ? LINES_BAUD : FIRMATA_BAUD);
}

/** Firmata counts in whole milliseconds. */
export function intervalMsOf({ rate = DEFAULT_RATE_HZ }: Pick<ArduinoSettings, "rate">): number {
  return Math.max(Math.round(1000 / rate), 1);
}

export function startCommands(settings: ArduinoSettings): ArduinoCommand[] {
  const parse = (entry: string) => {
    const [pin, value] = splitEntry(entry);
    return { pin: parsePin(pin).number, value: parseFloat(value) };
  };
  return [
    ...settings.write
      .map(parse)
      .map(({ pin, value }) => ({ kind: "write" as const, pin, high: value > 0 })),
    ...settings.pwm
      .map(parse)
      .map(({ pin, value }) => ({ kind: "pwm" as const, pin, dutyPercent: value })),
  ];
}

type Fault = [key: keyof ArduinoSettings, message: string];

function* linesFaults(settings: ArduinoSettings): Generator<Fault> {
  for (const key of FIRMATA_KEYS)
    if (settings[key]?.length)
      yield [key, `this needs Firmata, so it cannot be used with ${setting("lines")}`];
}

function* firmataFaults(settings: ArduinoSettings): Generator<Fault> {
  const pins = recordedPins(settings);
  const isRecorded = (text: string): boolean =>
    pins.some(({ name }) => name === text.toUpperCase());
  const used = [
    ...pins.map(({ name }) => name),
    ...startCommands(settings).map(({ pin }) => `D${pin}`),
    ...(settings.wavePin ? [parsePin(settings.wavePin).name] : []),
  ];
  const twice = used.find((name, at) => used.indexOf(name) !== at);
  if (twice) yield ["pins", `${twice} is used twice; use each pin for one purpose only`];

  for (const key of ["pullUp", "formula", "label", "unit"] as const) {
    const names =
      key === "pullUp" ? settings[key] : settings[key].map((entry) => splitEntry(entry)[0]);
    const stranger = names.find((name) => !isRecorded(name));
    if (stranger)
      yield [
        key,
        `${stranger} is not recorded; add it to ${setting("pins")}, or add ${setting("lines")} for text`,
      ];
  }

  const bitsPerRound = reportedChannels(pins).length * MESSAGE_BYTES * BITS_PER_BYTE;
  const leastMs = Math.ceil((1000 * bitsPerRound) / (USABLE_SHARE_OF_LINK * baudOf(settings)));
  if (intervalMsOf(settings) < leastMs || (settings.rate ?? 0) > MAX_FIRMATA_RATE_HZ) {
    const limit = `${Math.floor(1000 / leastMs)} Hz for these pins at ${baudOf(settings)} baud`;
    yield ["rate", `Firmata can send at most ${limit}; lower the rate or record fewer pins`];
  }
}

export const arduinoSettings = fields.superRefine(
  (settings, context) => {
    for (const [key, message] of (settings.lines ? linesFaults : firmataFaults)(settings))
      context.addIssue({ code: "custom", path: [key], message });
  },
  { when: ({ issues }) => issues.length === 0 },
);
