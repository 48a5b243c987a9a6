import { MODE, NONE, type Capabilities } from "./firmata.js";

export const FIRST_ANALOG_PIN = 14;
export const PINS = Array.from({ length: 20 }, (_, pin) => pin);
const PWM_PINS = [3, 5, 6, 9, 10, 11];

function modesOf(pin: number): Map<number, number> {
  const modes = new Map<number, number>();
  // Pins 0 and 1 are the serial link.
  if (pin >= 2) modes.set(MODE.input, 1).set(MODE.pullUp, 1).set(MODE.output, 1);
  if (pin >= FIRST_ANALOG_PIN) modes.set(MODE.analog, 10);
  if (PWM_PINS.includes(pin)) modes.set(MODE.pwm, 8);
  return modes;
}

export const UNO_PINS: { capabilities: Capabilities; channelOfPin: number[] } = {
  capabilities: PINS.map(modesOf),
  channelOfPin: PINS.map((pin) => (pin < FIRST_ANALOG_PIN ? NONE : pin - FIRST_ANALOG_PIN)),
};
