import {
  EMULATED_SKETCH,
  COMMAND,
  MODE,
  NONE,
  PINS_PER_PORT,
  SYSEX,
  bitOf,
  join14,
  portOf,
  split14,
  sysex,
} from "./firmata.js";
import { FIRST_ANALOG_PIN, PINS, UNO_PINS } from "./uno.js";

const PWM_FULL_SCALE = 255;
const DEFAULT_INTERVAL_MS = 19;

/** What is wired to the board. */
export interface Bench {
  counts(channel: number, hostSeconds: number): number;
  /** Undefined where nothing drives the pin. */
  isHigh(pin: number, hostSeconds: number): boolean | undefined;
  /** `level` is from 0 to 1, and in between for PWM. */
  onOutput(pin: number, level: number, hostSeconds: number): void;
}

function sizeOf(command: number): number {
  if (command === COMMAND.sysex) return Infinity;
  if (command === COMMAND.pinMode || command === COMMAND.setPin) return 3;
  const kind = command & 0xf0;
  if (kind === COMMAND.digital || kind === COMMAND.analog) return 3;
  return kind === COMMAND.reportAnalog || kind === COMMAND.reportDigital ? 2 : 1;
}

/** StandardFirmata 2.5 on an Uno. Bytes in, bytes out; its caller keeps the time. */
export class EmulatedUno {
  intervalMs = DEFAULT_INTERVAL_MS;
  private readonly modes = new Map<number, number>();
  private readonly channels = new Set<number>();
  /** For each port that reports: what it last sent. */
  private readonly sentBits = new Map<number, number>();
  private readonly pending: number[] = [];

  constructor(
    private readonly bench: Bench,
    private readonly sketchName = EMULATED_SKETCH,
  ) {}

  receive(bytes: Iterable<number>, hostSeconds: number): number[] {
    const { pending } = this;
    const answer: number[] = [];
    for (const byte of bytes) {
      if (byte >= 0x80 && byte !== COMMAND.endSysex) pending.length = 0;
      pending.push(byte);
      if (byte === COMMAND.endSysex) answer.push(...this.obeySysex(pending.splice(0), hostSeconds));
      else if (pending.length === sizeOf(pending[0]!))
        answer.push(...this.obey(pending.splice(0), hostSeconds));
    }
    return answer;
  }

  /** Digital ports that changed, then each analog channel that reports. */
  round(hostSeconds: number): number[] {
    const changed = [...this.sentBits].filter(
      ([port, bits]) => bits !== this.inputBits(port, hostSeconds),
    );
    const channels = [...this.channels].sort((first, second) => first - second);
    return [
      ...changed.flatMap(([port]) => this.reportPort(port, hostSeconds)),
      ...channels.flatMap((channel) => this.reportChannel(channel, hostSeconds)),
    ];
  }

  private obey([command = 0, first = 0, second = 0]: number[], hostSeconds: number): number[] {
    const number = command & 0x0f;
    switch (command < COMMAND.sysex ? command & 0xf0 : command) {
      case COMMAND.version:
        return [COMMAND.version, 2, 5];
      case COMMAND.reportAnalog:
        return this.switchChannel(number, first > 0, hostSeconds);
      case COMMAND.reportDigital:
        this.sentBits.delete(number);
        return first > 0 ? this.reportPort(number, hostSeconds) : [];
      case COMMAND.pinMode:
        this.modes.set(first, second);
        this.output(first, second === MODE.pwm ? MODE.pwm : MODE.output, 0, hostSeconds);
        return this.switchChannel(first - FIRST_ANALOG_PIN, second === MODE.analog, hostSeconds);
      case COMMAND.digital:
        for (const pin of PINS.filter((each) => portOf(each) === number))
          this.output(pin, MODE.output, Math.sign(join14(first, second) & bitOf(pin)), hostSeconds);
        return [];
      case COMMAND.setPin:
        return this.output(first, MODE.output, Math.sign(second), hostSeconds);
      case COMMAND.analog:
        return this.output(number, MODE.pwm, join14(first, second) / PWM_FULL_SCALE, hostSeconds);
      case COMMAND.reset:
        for (const state of [this.modes, this.channels, this.sentBits]) state.clear();
        return [];
      default:
        return [];
    }
  }

  private obeySysex([, command, first = 0, ...rest]: number[], hostSeconds: number): number[] {
    switch (command) {
      case SYSEX.firmware:
        return sysex(SYSEX.firmware, 2, 5, ...[...Buffer.from(this.sketchName)].flatMap(split14));
      case SYSEX.capabilityQuery:
        return sysex(
          SYSEX.capabilities,
          ...UNO_PINS.capabilities.flatMap((modes) => [...modes, NONE].flat()),
        );
      case SYSEX.mappingQuery:
        return sysex(SYSEX.mapping, ...UNO_PINS.channelOfPin);
      case SYSEX.pinStateQuery:
        return sysex(SYSEX.pinState, first, this.modeOf(first), 0);
      case SYSEX.extendedAnalog:
        return this.output(first, MODE.pwm, join14(rest[0], rest[1]) / PWM_FULL_SCALE, hostSeconds);
      case SYSEX.samplingInterval:
        this.intervalMs = Math.max(join14(first, rest[0]), 1);
        return [];
      default:
        return [];
    }
  }

  private modeOf(pin: number): number {
    return this.modes.get(pin) ?? (pin < FIRST_ANALOG_PIN ? MODE.output : MODE.analog);
  }

  private output(pin: number, mode: number, level: number, hostSeconds: number): [] {
    if (this.modeOf(pin) === mode) this.bench.onOutput(pin, level, hostSeconds);
    return [];
  }

  private switchChannel(channel: number, isOn: boolean, hostSeconds: number): number[] {
    this.channels.delete(channel);
    if (!isOn || channel < 0 || channel + FIRST_ANALOG_PIN >= PINS.length) return [];
    this.channels.add(channel);
    return this.reportChannel(channel, hostSeconds);
  }

  private reportChannel(channel: number, hostSeconds: number): number[] {
    return [COMMAND.analog + channel, ...split14(this.bench.counts(channel, hostSeconds))];
  }

  private reportPort(port: number, hostSeconds: number): number[] {
    const bits = this.inputBits(port, hostSeconds);
    this.sentBits.set(port, bits);
    return [COMMAND.digital + port, ...split14(bits)];
  }

  private inputBits(port: number, hostSeconds: number): number {
    let bits = 0;
    for (let pin = port * PINS_PER_PORT; portOf(pin) === port; pin++) {
      const mode = this.modeOf(pin);
      if (mode !== MODE.input && mode !== MODE.pullUp) continue;
      if (this.bench.isHigh(pin, hostSeconds) ?? mode === MODE.pullUp) bits |= bitOf(pin);
    }
    return bits;
  }
}
