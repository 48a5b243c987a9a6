import { Command } from "commander";
import { expect, test } from "vitest";
import { z } from "zod";
import { addSettingOptions } from "../../../app/cli/setting-options.js";
import { parseSettings } from "../../../bridges/runtime/settings.js";

const schema = z.strictObject({
  port: z.string().describe("a serial port"),
  rateHz: z.number().default(10),
  range: z.union([z.literal("auto"), z.literal(3)]).optional(),
  motion: z.boolean().default(true),
  sensors: z.array(z.enum(["gsr", "ppg"])).default(["gsr"]),
  formula: z.array(z.string()).default([]),
});

function read(...args: string[]) {
  const command = new Command();
  const given = addSettingOptions(command, schema);
  command.parse(args, { from: "user" });
  return parseSettings(schema, given());
}

test("flags are read as their field's type", () => {
  expect(
    read(
      "--port",
      "007",
      "--rate-hz",
      "51,2",
      "--range",
      "3",
      "--sensors",
      "PPG,gsr",
      "--formula",
      "max(x, 1)",
    ),
  ).toEqual({
    port: "007",
    rateHz: 51.2,
    range: 3,
    motion: true,
    sensors: ["ppg", "gsr"],
    formula: ["max(x, 1)"],
  });
});

test("a missing or ambiguous value is named", () => {
  expect(() => read()).toThrow("--port is needed: a serial port.");
  expect(() => read("--port", "x", "--rate-hz", "1,000")).toThrow(/--rate-hz is "1,000"/);
});
