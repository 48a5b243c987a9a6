import { z } from "zod";

const MAX_PIN = 127;

const pin = z.int().min(0).max(MAX_PIN);

/** What a running Arduino bridge can be told. Pins have the board's own numbers. */
export const arduinoCommand = z.discriminatedUnion("kind", [
  z.strictObject({ kind: z.literal("write"), pin, high: z.boolean() }),
  z.strictObject({ kind: z.literal("pwm"), pin, dutyPercent: z.number().min(0).max(100) }),
]);

export type ArduinoCommand = z.output<typeof arduinoCommand>;
