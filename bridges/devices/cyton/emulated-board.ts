// The board's firmware: its commands, replies and packets.
import {
  CHANNELS_IN_PACKET,
  CHANNEL_LETTERS,
  COMMAND,
  COUNTER_WRAP,
  DEFAULT_GAIN,
  EMULATOR_MARK,
  END_OF_REPLY,
  FULL_SCALE_COUNTS,
  GAINS,
  G_PER_COUNT,
  OFFSET,
  PACKET_BYTES,
  PACKET_RATE_HZ,
  START_BYTE,
  STOP_BYTE,
  hasAuxModes,
  microvoltsPerCount,
  type Gain,
} from "./protocol.js";

/** What lies at the board's inputs at one moment. */
export interface BoardInputs {
  electrodeMicrovolts(channel: number): number;
  /** The converter's own noise. */
  noiseMicrovolts(): number;
  /** At D11, which is also A5: from 0 to 1. */
  pinLevel: number;
  accelerationG(axis: number): number;
}

interface ChannelState {
  isOn: boolean;
  gain: Gain;
  input: "electrode" | "shorted" | "test";
}

const MODES = ["default", "debug", "analog", "digital", "marker"];
const CHANNEL_OFF_LETTERS = "12345678qwertyui";
const CHANNEL_ON_LETTERS = "!@#$%^&*QWERTYUI";
/** By their first character. All others have one. */
const COMMAND_LENGTHS: Record<string, number> = { x: 9, z: 5, "/": 2 };
const INPUT_CODES: Record<string, ChannelState["input"]> = { 0: "electrode", 5: "test" };
/** The ADS1299 makes them from its reference (4.5 V / 2400) and its clock (2.048 MHz / 2^21). */
const TEST_WAVES: Record<string, { microvolts: number; periodSamples: number }> = {
  "-": { microvolts: 1875, periodSamples: 256 },
  "=": { microvolts: 1875, periodSamples: 128 },
  "[": { microvolts: 3750, periodSamples: 256 },
  "]": { microvolts: 3750, periodSamples: 128 },
};
/** The accelerometer has a clock of its own: a real log has 2241 readings in 22,490 packets. */
const PACKETS_PER_ACCELERATION = 10.036;
const ANALOG_FULL_SCALE = 1023;

function defaultChannels(): ChannelState[] {
  return Array.from(CHANNEL_LETTERS, () => ({
    isOn: true,
    gain: DEFAULT_GAIN,
    input: "electrode",
  }));
}

export class EmulatedBoard {
  isStreaming = false;
  /** How often it was started. */
  runs = 0;
  private usesDaisy: boolean;
  private channels = defaultChannels();
  private testWave = TEST_WAVES["-"]!;
  private mode = "default";
  private sendsTime = false;
  private command = "";
  private lastCounts: number[] = [];

  /** With `hasDaisy` undefined, one is fitted as soon as the host asks for it. */
  constructor(
    private readonly firmware: string,
    private hasDaisy: boolean | undefined,
  ) {
    this.usesDaisy = hasDaisy === true;
  }

  /** Takes one character, and gives the reply if it completes a command that has one. */
  hear(character: string): string {
    if (character === "/" && !hasAuxModes(this.firmware)) return "";
    this.command += character;
    if (this.command.length < (COMMAND_LENGTHS[this.command[0]!] ?? 1)) return "";
    const reply = this.obey(this.command);
    this.command = "";
    return reply && !this.isStreaming ? reply + END_OF_REPLY : "";
  }

  /** `index` counts from the start of the run. */
  packet(index: number, inputs: BoardInputs): Buffer {
    const packet = Buffer.alloc(PACKET_BYTES);
    packet[0] = START_BYTE;
    packet[OFFSET.counter] = index % COUNTER_WRAP;
    for (const [at, counts] of this.convert(index, inputs).entries())
      packet.writeIntBE(counts, OFFSET.channels + 3 * at, 3);
    const hasAccel = this.mode === "default";
    const readingOf = (at: number): number => Math.floor(at / PACKETS_PER_ACCELERATION);
    if (hasAccel && readingOf(index) > readingOf(index - 1)) {
      for (let axis = 0; axis < 3; axis++) {
        const counts = Math.round(inputs.accelerationG(axis) / G_PER_COUNT / 16) * 16;
        packet.writeInt16BE(Math.min(Math.max(counts, -32768), 32752), OFFSET.aux + 2 * axis);
      }
    }
    if (this.mode === "analog")
      packet.writeUInt16BE(Math.round(inputs.pinLevel * ANALOG_FULL_SCALE), OFFSET.aux);
    if (this.mode === "digital") packet[OFFSET.aux] = Math.round(inputs.pinLevel);
    packet[OFFSET.stop] = hasAccel ? STOP_BYTE.accel : STOP_BYTE.pins;
    if (!this.sendsTime) return packet;
    packet.writeUInt32BE(((1000 * index) / PACKET_RATE_HZ) >>> 0, OFFSET.aux + 2);
    packet[OFFSET.stop] = hasAccel ? STOP_BYTE.timedAccel : STOP_BYTE.timedPins;
    return packet;
  }

  /** With a Daisy, the two boards take turns, each with the mean of its last two conversions. */
  private convert(index: number, inputs: BoardInputs): number[] {
    const used = this.channels.slice(0, (this.usesDaisy ? 2 : 1) * CHANNELS_IN_PACKET);
    const { microvolts, periodSamples } = this.testWave;
    const testMicrovolts = index % periodSamples < periodSamples / 2 ? microvolts : -microvolts;
    const counts = used.map(({ isOn, gain, input }, channel) => {
      if (!isOn) return 0;
      const internal = input === "test" ? testMicrovolts : 0;
      const level = input === "electrode" ? inputs.electrodeMicrovolts(channel) : internal;
      const exact = (level + inputs.noiseMicrovolts()) / microvoltsPerCount(gain);
      return Math.round(Math.min(Math.max(exact, -FULL_SCALE_COUNTS - 1), FULL_SCALE_COUNTS));
    });
    if (!this.usesDaisy) return counts;
    const means = counts.map((count, channel) =>
      index === 0 ? 0 : Math.trunc((count + (this.lastCounts[channel] ?? count)) / 2),
    );
    this.lastCounts = counts;
    return index % 2 === 0 ? means.slice(CHANNELS_IN_PACKET) : means.slice(0, CHANNELS_IN_PACKET);
  }

  private obey(command: string): string | undefined {
    switch (command[0]) {
      case COMMAND.start:
        this.runs++;
        this.isStreaming = true;
        return;
      case COMMAND.stop:
        this.isStreaming = false;
        return;
      case COMMAND.reset:
        return this.reset();
      case COMMAND.defaults:
        this.channels = defaultChannels();
        return "updating channel settings to default";
      case COMMAND.attachDaisy:
        return this.attachDaisy();
      case COMMAND.removeDaisy:
        if (!this.usesDaisy) return;
        this.usesDaisy = false;
        return "daisy removed";
      case COMMAND.timeOn:
      case COMMAND.timeOff:
        this.sendsTime = command === COMMAND.timeOn;
        return `Time stamp ${this.sendsTime ? "ON" : "OFF"}`;
      case "/": {
        const mode = command === "//" ? this.mode : MODES[Number(command[1])];
        this.mode = mode ?? this.mode;
        return mode ? `Success: ${mode}` : "Failure: invalid board mode value.";
      }
      case "x":
        return this.setChannel(command);
      case "z":
        return `Success: Lead off set for ${CHANNEL_LETTERS.indexOf(command[1]!) + 1}`;
      default:
        return this.switchInputs(command);
    }
  }

  /** The mode and the time stamps outlast it. */
  private reset(): string {
    this.isStreaming = false;
    this.usesDaisy = this.hasDaisy === true;
    this.channels = defaultChannels();
    const lines = [
      "OpenBCI V3 8-16 channel",
      "On Board ADS1299 Device ID: 0x3E",
      this.usesDaisy && "On Daisy ADS1299 Device ID: 0x3E",
      "LIS3DH Device ID: 0x33",
      parseInt(this.firmware) > 1 && `Firmware: v${this.firmware}`,
      EMULATOR_MARK,
    ];
    return `${lines.filter(Boolean).join("\n")}\n`;
  }

  private attachDaisy(): string {
    if (this.usesDaisy) return "16";
    this.usesDaisy = this.hasDaisy ??= true;
    for (const channel of this.channels.slice(CHANNELS_IN_PACKET)) channel.isOn = false;
    return this.usesDaisy ? "daisy attached16" : "no daisy to attach!8";
  }

  private setChannel([, letter, powerDown, gainCode, inputCode, ...rest]: string): string {
    const channel = CHANNEL_LETTERS.indexOf(letter!);
    if (channel < 0 || rest.at(-1) !== "X") return "Failure: Err: 9th char not X";
    this.channels[channel] = {
      isOn: powerDown === "0",
      gain: GAINS[Number(gainCode)] ?? DEFAULT_GAIN,
      input: INPUT_CODES[inputCode!] ?? "shorted",
    };
    return `Success: Channel set for ${channel + 1}`;
  }

  private switchInputs(letter: string): string | undefined {
    for (const [at, channel] of this.channels.entries()) {
      if (letter === CHANNEL_OFF_LETTERS[at]) channel.isOn = false;
      if (letter === CHANNEL_ON_LETTERS[at]) channel.isOn = true;
    }
    const wave = TEST_WAVES[letter];
    if (!wave && letter !== "0") return;
    this.testWave = wave ?? this.testWave;
    for (const channel of this.channels) channel.input = wave ? "test" : "shorted";
    return "Success: Configured internal test signal.";
  }
}
