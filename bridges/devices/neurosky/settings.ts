import { z } from "zod";
import { setting } from "../../../core/setting-names.js";
import { portSetting } from "../../links/port.js";
import { CONNECTOR_PORT } from "./connector.js";
import { MICROVOLTS_PER_COUNT } from "./protocol.js";

export const headsetIdSchema = z
  .string()
  .regex(/^[0-9a-f]{4}$/i, "expected four hexadecimal digits, such as 12AB");

export const neuroskySettings = z
  .strictObject({
    port: portSetting.optional().describe(portSetting.description ?? ""),
    baud: z
      .int()
      .positive()
      .optional()
      .describe("the baud rate (default: 57600, or 115200 with the dongle)"),
    dongle: z
      .boolean()
      .optional()
      .describe("the port is the MindWave's RF dongle (default: detected)"),
    headsetId: headsetIdSchema
      .optional()
      .describe("the headset that the dongle is to connect to; default: any"),
    connector: z.boolean().default(false).describe("read the ThinkGear Connector, not a port"),
    connectorAddress: z
      .string()
      .refine(
        (address) => portSetting.safeParse(`tcp://${address}`).success,
        `expected HOST:PORT, such as 127.0.0.1:${CONNECTOR_PORT}`,
      )
      .default(`127.0.0.1:${CONNECTOR_PORT}`)
      .describe("where the ThinkGear Connector listens"),
    authorise: z.boolean().default(true).describe("ask the Connector for authorisation first"),
    microvoltsPerCount: z
      .number()
      .positive()
      .default(MICROVOLTS_PER_COUNT)
      .describe("the scale of the raw signal"),
  })
  .superRefine((settings, context) => {
    const refuse = (key: string, message: string): void =>
      context.addIssue({ code: "custom", path: [key], message });
    if (!settings.connector && settings.port === undefined)
      refuse(
        "port",
        `name the headset's serial port, or read the Connector with ${setting("connector")}`,
      );
    if (settings.connector && (settings.port !== undefined || settings.dongle))
      refuse(
        "connector",
        `the Connector opens the port itself, so leave out ${setting("port")} and ${setting("dongle")}`,
      );
    if (settings.headsetId !== undefined && (settings.connector || settings.dongle === false))
      refuse("headsetId", "only the RF dongle chooses a headset, so leave this setting out");
  });

export type NeuroskySettings = z.output<typeof neuroskySettings>;

/** Undefined if the user left it open. */
export function isDongle({ dongle, headsetId, connector }: NeuroskySettings): boolean | undefined {
  if (connector) return false;
  return headsetId !== undefined || dongle;
}
