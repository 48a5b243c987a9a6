import type { Channel } from "../../../core/stream/channels.js";
import { MAIN_STREAM, type DeviceStream } from "../../runtime/device.js";
import { compileFormula, type Formula } from "./formula.js";
import { splitEntry, type ArduinoSettings } from "./settings.js";

/** The user's formulas, labels and units, laid over a board's channels. */
export interface Scaling {
  /** All of the main stream but its format and timing. */
  stream: Omit<DeviceStream, "format" | "nominalRateHz" | "timing">;
  /** Names in the settings that no channel has. */
  unknownNames: string[];
  apply(readings: readonly number[]): number[];
}

export type Scale = (channels: readonly Channel[]) => Scaling;

function byChannel(entries: readonly string[]): Map<string, string> {
  return new Map(entries.map(splitEntry).map(([name, text]) => [name.toLowerCase(), text]));
}

export async function loadScale(settings: ArduinoSettings): Promise<Scale> {
  const [texts, labels, units] = [
    byChannel(settings.formula),
    byChannel(settings.label),
    byChannel(settings.unit),
  ];
  const compiled = new Map<string, Formula>();
  for (const [key, text] of texts) compiled.set(key, await compileFormula(text));

  return (channels) => {
    const keys = channels.map(({ label }) => label.toLowerCase());
    const formulas = keys.map((key) => compiled.get(key));
    const named = new Set([...texts.keys(), ...labels.keys(), ...units.keys()]);
    const published = channels.map((channel, at) => ({
      ...channel,
      label: labels.get(keys[at]!) ?? channel.label,
      unit: units.get(keys[at]!) ?? (formulas[at] ? "arbitrary" : channel.unit),
    }));
    // So that a recording tells how each value came about.
    const input = channels.map(({ label }, at) => ({ name: label, formula: texts.get(keys[at]!) }));
    return {
      stream: {
        key: MAIN_STREAM,
        name: "Arduino",
        type: "Misc",
        deviceId: settings.port,
        channels: published,
        desc: { acquisition: { manufacturer: "Arduino" }, inputs: { input } },
      },
      unknownNames: [...named].filter((name) => !keys.includes(name)),
      apply: (readings) => readings.map((reading, at) => formulas[at]?.(reading) ?? reading),
    };
  };
}
