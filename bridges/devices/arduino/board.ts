import { UserError } from "../../../core/errors.js";
import { setting } from "../../../core/setting-names.js";
import type { ArduinoCommand } from "./commands.js";
import {
  ANALOG_CHANNELS,
  COMMAND,
  MODE,
  SYSEX,
  bitOf,
  portOf,
  split14,
  sysex,
  type Capabilities,
} from "./firmata.js";
import {
  intervalMsOf,
  parsePin,
  recordedPins,
  reportedChannels,
  type ArduinoSettings,
} from "./settings.js";

export interface BoardFacts {
  major: number;
  minor: number;
  capabilities: Capabilities;
  channelOfPin: readonly number[];
}

// Before 2.5, a shorter interval is raised to this without a word.
const OLD_LEAST_INTERVAL_MS = 10;

/** Turns settings and commands into bytes for one board, and refuses what that board cannot do. */
export class Board {
  /** Pins that commands may not touch, and why. */
  private readonly jobs = new Map<number, string>();
  private readonly outputModes = new Map<number, number>();
  /** Firmata 2.4 can only write a whole port, so the other pins' levels must be remembered. */
  private readonly bitsOfPort = new Map<number, number>();
  private readonly inputPorts = new Set<number>();
  private readonly channels: number[];

  constructor(
    private readonly facts: BoardFacts,
    private readonly settings: ArduinoSettings,
  ) {
    this.channels = reportedChannels(recordedPins(settings));
  }

  setUp(): number[] {
    const { settings } = this;
    const pullUps = settings.pullUp.map((name) => parsePin(name).number);
    const bytes = [...this.stopReports(), ...this.setInterval(intervalMsOf(settings))];
    for (const channel of this.channels) bytes.push(...this.readAnalog(channel));
    for (const { isAnalog, number } of recordedPins(settings))
      if (!isAnalog) bytes.push(...this.readDigital(number, pullUps.includes(number)));
    if (settings.wavePin) {
      const pin = parsePin(settings.wavePin).number;
      this.reserve(pin, "drives the test wave");
      bytes.push(...this.write(pin, false));
    }
    return [...bytes, ...this.askLevels()];
  }

  /** Turns digital reports on, which also makes the board send the present levels. */
  askLevels(): number[] {
    return [...this.inputPorts].flatMap((port) => [COMMAND.reportDigital + port, 1]);
  }

  obey(command: ArduinoCommand): number[] {
    this.checkFree(command.pin);
    if (command.kind === "write") return this.write(command.pin, command.high);
    return this.pwm(command.pin, command.dutyPercent);
  }

  write(pin: number, high: boolean): number[] {
    return [...this.makeOutput(pin, MODE.output, "an output"), ...this.setBit(pin, high)];
  }

  /** Lowers the outputs and stops the reports. No reset: that would make outputs of pins that something else is driving. */
  shutDown(): number[] {
    // Setting a mode ends PWM. The levels remembered here stay as they are, as this is sent later.
    const outputs = [...this.outputModes.keys()];
    const lower = [...new Set(outputs.map(portOf))].flatMap((port) => {
      const pins = outputs.filter((pin) => portOf(pin) === port);
      const bits = pins.reduce((kept, pin) => kept & ~bitOf(pin), this.bitsOfPort.get(port) ?? 0);
      const modes = pins.flatMap((pin) => [COMMAND.pinMode, pin, MODE.output]);
      return [...modes, COMMAND.digital + port, ...split14(bits)];
    });
    return [...lower, ...this.stopReports()];
  }

  private stopReports(): number[] {
    const channels = this.facts.channelOfPin.filter((channel) => channel < ANALOG_CHANNELS);
    const portCount = portOf(this.facts.capabilities.length - 1) + 1;
    return [
      ...channels.flatMap((channel) => [COMMAND.reportAnalog + channel, 0]),
      ...Array.from({ length: portCount }, (_, port) => [COMMAND.reportDigital + port, 0]).flat(),
    ];
  }

  private setInterval(intervalMs: number): number[] {
    const { major, minor } = this.facts;
    if (major === 2 && minor < 5 && intervalMs < OLD_LEAST_INTERVAL_MS) {
      throw new UserError(
        `Firmata ${major}.${minor} on this board can sample at 100 Hz at most. ` +
          `Lower ${setting("rate")}, or upload StandardFirmata 2.5 or later.`,
      );
    }
    return sysex(SYSEX.samplingInterval, ...split14(intervalMs));
  }

  private readAnalog(channel: number): number[] {
    const pin = this.facts.channelOfPin.indexOf(channel);
    if (pin < 0) {
      const present = this.facts.channelOfPin.filter((each) => each < ANALOG_CHANNELS);
      const names = present.map((each) => `A${each}`).join(", ");
      throw new UserError(`This board has no A${channel}. Choose from: ${names}.`);
    }
    this.reserve(pin, `is being read as A${channel}`);
    return [COMMAND.pinMode, pin, MODE.analog, COMMAND.reportAnalog + channel, 1];
  }

  private readDigital(pin: number, pullUp: boolean): number[] {
    this.bitsOfMode(pin, MODE.input, "an input");
    this.reserve(pin, "is being recorded");
    this.inputPorts.add(portOf(pin));
    if (pullUp && this.facts.capabilities[pin]?.has(MODE.pullUp))
      return [COMMAND.pinMode, pin, MODE.pullUp];
    // Before 2.5, the way to a pull-up is to write 1 to an input.
    return [COMMAND.pinMode, pin, MODE.input, ...(pullUp ? this.setBit(pin, true) : [])];
  }

  private pwm(pin: number, dutyPercent: number): number[] {
    const fullScale = 2 ** this.bitsOfMode(pin, MODE.pwm, "a PWM output") - 1;
    const value = Math.round((dutyPercent / 100) * fullScale);
    const data = value < 2 ** 14 ? split14(value) : [...split14(value), value >> 14];
    return [
      ...this.makeOutput(pin, MODE.pwm, "a PWM output"),
      ...sysex(SYSEX.extendedAnalog, pin, ...data),
    ];
  }

  private makeOutput(pin: number, mode: number, role: string): number[] {
    this.bitsOfMode(pin, mode, role);
    if (this.outputModes.get(pin) === mode) return [];
    this.outputModes.set(pin, mode);
    return [COMMAND.pinMode, pin, mode];
  }

  private setBit(pin: number, high: boolean): number[] {
    const port = portOf(pin);
    const others = (this.bitsOfPort.get(port) ?? 0) & ~bitOf(pin);
    const bits = high ? others | bitOf(pin) : others;
    this.bitsOfPort.set(port, bits);
    return [COMMAND.digital + port, ...split14(bits)];
  }

  private bitsOfMode(pin: number, mode: number, role: string): number {
    const bits = this.facts.capabilities[pin]?.get(mode);
    if (bits !== undefined) return bits;
    const able = this.facts.capabilities.flatMap((modes, at) => (modes.has(mode) ? `D${at}` : []));
    throw new UserError(
      `D${pin} cannot be ${role} on this board. Choose from: ${able.join(", ")}.`,
    );
  }

  private checkFree(pin: number): void {
    const job = this.jobs.get(pin);
    if (job) throw new UserError(`D${pin} ${job}. Choose another pin.`);
  }

  private reserve(pin: number, job: string): void {
    this.checkFree(pin);
    this.jobs.set(pin, job);
  }
}
