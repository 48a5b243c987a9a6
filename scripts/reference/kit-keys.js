import { flagOf } from "../../dist/app/cli/flag-names.js";
import { code, meaning, sentence, table } from "./markdown.js";

const TYPE_NAMES = {
  string: "text",
  integer: "whole number",
  boolean: "true or false",
  object: "keys",
};

function typeOf(field) {
  if (field.type === "array") return "list";
  const type = field.type ?? field.anyOf?.[0].type ?? typeof field.const;
  return TYPE_NAMES[type] ?? type;
}

const choicesOf = (field) =>
  field.enum ??
  field.items?.enum ??
  (field.anyOf?.every((choice) => "const" in choice) && field.anyOf.map((choice) => choice.const));

function keyTable(fields, { withFlags = true } = {}) {
  const rows = fields.map(([key, field]) => [
    code(key),
    ...(withFlags ? [code(flagOf(key))] : []),
    typeOf(field),
    meaning(field.description, choicesOf(field), field.default),
  ]);
  return table(["Key", ...(withFlags ? ["Option"] : []), "Value", "Meaning"], rows);
}

/** The fields that are the same in all lists, and what is left of each list. */
function splitShared(lists) {
  const isShared = (entry) =>
    lists.every((list) => list.some((other) => JSON.stringify(other) === JSON.stringify(entry)));
  return {
    shared: lists[0].filter(isShared),
    own: (list) => list.filter((entry) => !isShared(entry)),
  };
}

export function kitKeysReference({ properties }) {
  const devices = properties.devices.items.oneOf.map(({ properties }) => {
    const { device, emulate, ...settings } = properties;
    const emulator = emulate && Object.entries(emulate.properties);
    return { device, bridge: Object.entries(settings), emulator };
  });
  const bridges = splitShared(devices.map(({ bridge }) => bridge));
  const emulators = splitShared(devices.map(({ emulator }) => emulator).filter(Boolean));
  const { latencyMeasured, ...common } = Object.fromEntries(bridges.shared);
  const { stream, ...steps } = properties.process.items.properties;
  return [
    "## The top level",
    keyTable(Object.entries(properties), { withFlags: false }),
    "## Every device",
    keyTable(Object.entries(common)),
    "`--write-latency` adds `latencyMeasured`, with these keys:",
    keyTable(Object.entries(latencyMeasured.properties), { withFlags: false }),
    "Under `emulate`, every device with an emulator takes:",
    keyTable(emulators.shared),
    ...devices.flatMap(({ device, bridge, emulator }) => [
      `## ${device.const}`,
      `${sentence(device.description)} See [its page](devices/${device.const}.md).`,
      keyTable(bridges.own(bridge)),
      ...(emulator ? ["Under `emulate`:", keyTable(emulators.own(emulator))] : []),
    ]),
    "## Entries under process",
    keyTable(Object.entries({ stream, ...steps }), { withFlags: false }),
  ];
}
