// Firmata: a command byte has bit 7 set and its data bytes do not. Nothing has a checksum.

/** The name that our emulator gives for its sketch. */
export const EMULATED_SKETCH = "StandardFirmata.ino (emulated)";
/** An emulated board whose inputs follow its own output, and so see a late edge late. */
export const JUMPERED_SKETCH = `${EMULATED_SKETCH} with a jumper`;
export const FIRMATA_BAUD = 57_600;
export const MESSAGE_BYTES = 3;
export const PINS_PER_PORT = 8;
/** An analog report has four bits for its channel. */
export const ANALOG_CHANNELS = 16;

export const COMMAND = {
  digital: 0x90,
  reportAnalog: 0xc0,
  reportDigital: 0xd0,
  analog: 0xe0,
  sysex: 0xf0,
  pinMode: 0xf4,
  setPin: 0xf5,
  endSysex: 0xf7,
  version: 0xf9,
  reset: 0xff,
} as const;

export const SYSEX = {
  mappingQuery: 0x69,
  mapping: 0x6a,
  capabilityQuery: 0x6b,
  capabilities: 0x6c,
  pinStateQuery: 0x6d,
  pinState: 0x6e,
  extendedAnalog: 0x6f,
  text: 0x71,
  firmware: 0x79,
  samplingInterval: 0x7a,
} as const;

export const MODE = { input: 0, output: 1, analog: 2, pwm: 3, pullUp: 11 } as const;

/** Ends a pin's capabilities, and stands for "no analog channel". */
export const NONE = 0x7f;

/** For each pin, its modes and their resolution in bits. */
export type Capabilities = ReadonlyMap<number, number>[];

export type BoardMessage =
  | { kind: "analog"; channel: number; value: number }
  | { kind: "digital"; port: number; bits: number }
  | { kind: "version" }
  | { kind: "firmware"; major: number; minor: number; name: string }
  | { kind: "capabilities"; capabilities: Capabilities }
  /** For each pin, its analog channel or `NONE`. */
  | { kind: "mapping"; channelOfPin: number[] }
  | { kind: "pinState" }
  | { kind: "text"; text: string }
  | { kind: "junk"; byteCount: number };

export function split14(value: number): [low: number, high: number] {
  return [value & 0x7f, (value >> 7) & 0x7f];
}

export function join14(low = 0, high = 0): number {
  return low | (high << 7);
}

export function sysex(command: number, ...data: number[]): number[] {
  return [COMMAND.sysex, command, ...data, COMMAND.endSysex];
}

export function portOf(pin: number): number {
  return Math.floor(pin / PINS_PER_PORT);
}

export function bitOf(pin: number): number {
  return 1 << (pin % PINS_PER_PORT);
}

function parseText(data: readonly number[]): string {
  return String.fromCharCode(
    ...data.flatMap((low, at) => (at % 2 === 0 ? [join14(low, data[at + 1])] : [])),
  );
}

function parseCapabilities(data: readonly number[]): Capabilities {
  const pins: Capabilities = [];
  let modes = new Map<number, number>();
  for (let at = 0; at < data.length; at++) {
    if (data[at] !== NONE) {
      modes.set(data[at]!, data[++at] ?? 0);
      continue;
    }
    pins.push(modes);
    modes = new Map();
  }
  return pins;
}

function parseSysex([command, ...data]: number[]): BoardMessage | undefined {
  const [major = 0, minor = 0, ...name] = data;
  switch (command) {
    case SYSEX.firmware:
      return data.length < 2
        ? undefined
        : { kind: "firmware", major, minor, name: parseText(name) };
    case SYSEX.capabilities:
      return { kind: "capabilities", capabilities: parseCapabilities(data) };
    case SYSEX.mapping:
      return { kind: "mapping", channelOfPin: data };
    case SYSEX.pinState:
      return { kind: "pinState" };
    case SYSEX.text:
      return { kind: "text", text: parseText(data) };
    default:
      return undefined;
  }
}

function parseShort([command = 0, low, high = 0]: number[]): BoardMessage | undefined {
  const [kind, number, value] = [command & 0xf0, command & 0x0f, join14(low, high)];
  if (kind === COMMAND.analog) return { kind: "analog", channel: number, value };
  if (kind === COMMAND.digital && high <= 1) return { kind: "digital", port: number, bits: value };
  return command === COMMAND.version ? { kind: "version" } : undefined;
}

// The capabilities of a Mega, with 70 pins, take under 1000.
const MAX_SYSEX_BYTES = 4096;

/** Finds a board's messages in a byte stream, however it is cut. */
export class FirmataReader {
  private readonly pending: number[] = [];

  read(chunk: Uint8Array): BoardMessage[] {
    const messages: BoardMessage[] = [];
    const { pending } = this;
    const end = (message?: BoardMessage): void => {
      if (pending.length > 0) messages.push(message ?? { kind: "junk", byteCount: pending.length });
      pending.length = 0;
    };
    for (const byte of chunk) {
      const endsSysex = byte === COMMAND.endSysex && pending[0] === COMMAND.sysex;
      if (byte >= 0x80 && !endsSysex) end();
      pending.push(byte);
      if (endsSysex) end(parseSysex(pending.slice(1, -1)));
      else if (pending[0]! < 0x80 || pending.length > MAX_SYSEX_BYTES) end();
      else if (pending[0] !== COMMAND.sysex && pending.length === MESSAGE_BYTES)
        end(parseShort(pending));
    }
    return messages;
  }
}
