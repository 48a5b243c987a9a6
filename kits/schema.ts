import { z, type ZodType } from "zod";
import { DEVICES, loadBridge, loadEmulator } from "../bridges/devices/table.js";
import { KIT_FORMAT_VERSION, latencyRecord, memberSettings, processEntry } from "./kit.js";

function propertiesOf(schema: ZodType): object {
  return z.toJSONSchema(schema, { io: "input", unrepresentable: "any" }).properties ?? {};
}

function closedObject(properties: object, required?: string[]): object {
  return { type: "object", additionalProperties: false, required, properties };
}

async function memberSchema(device: string): Promise<object> {
  const { summary, emulator } = DEVICES[device]!;
  const properties = {
    device: { const: device, description: summary },
    ...propertiesOf(memberSettings),
    ...propertiesOf((await loadBridge(device)).settings),
    latencyMeasured: closedObject(propertiesOf(latencyRecord)),
    emulate: emulator && closedObject(propertiesOf((await loadEmulator(device)).settings)),
  };
  return closedObject(properties, ["device"]);
}

/** The JSON Schema of kit files, for editors. */
export async function kitSchema(): Promise<object> {
  const properties = {
    version: {
      const: KIT_FORMAT_VERSION,
      description: `the version of the file format: ${KIT_FORMAT_VERSION}`,
    },
    devices: {
      type: "array",
      minItems: 1,
      description: "the devices, one entry for each",
      items: { oneOf: await Promise.all(Object.keys(DEVICES).map(memberSchema)) },
    },
    process: {
      type: "array",
      items: closedObject(propertiesOf(processEntry), ["stream"]),
      description: "streams to clean, or to derive heart rate or skin conductance from",
    },
    alsoRecord: {
      type: "array",
      items: { type: "string" },
      description: "names of other programs' streams to record too",
    },
  };
  return {
    $schema: "https://json-schema.org/draft/2020-12/schema",
    title: "driftlock kit",
    ...closedObject(properties, ["devices"]),
  };
}
