// Volts and siemens, however a sender spells them.
import type { Channel } from "./channels.js";

const PREFIXES = [
  { spelling: /^(n|nano)$/i, symbol: "n", micros: 1e-3 },
  { spelling: /^(u|µ|μ|mu|micro)$/i, symbol: "µ", micros: 1 },
  { spelling: /^(m|milli)$/i, symbol: "m", micros: 1e3 },
  { spelling: /^$/, symbol: "", micros: 1e6 },
];
const VOLTS = /[ -]?(v|volts?)$/i;
const SIEMENS = /[ -]?(s|siemens|mhos?)$/i;

function prefixOf(unit: string, base: RegExp) {
  if (!base.test(unit)) return undefined;
  return PREFIXES.find(({ spelling }) => spelling.test(unit.replace(base, "")));
}

/** For a channel that holds a voltage: the microvolts of one of its units. */
export function microvoltsAtOne({ unit = "" }: Pick<Channel, "unit">): number | undefined {
  return prefixOf(unit, VOLTS)?.micros;
}

/** For a channel that is known to hold skin conductance, so that `us` is no time. */
export function isInMicrosiemens({ unit = "" }: Pick<Channel, "unit">): boolean {
  return prefixOf(unit, SIEMENS)?.micros === 1;
}

/** Such as `µV` or `mS`. Any other unit comes back as it is. */
export function unitSymbol(unit: string): string {
  const volts = prefixOf(unit, VOLTS);
  if (volts) return `${volts.symbol}V`;
  // `ms` and `MS` are milliseconds.
  const siemens =
    /^\p{Ll}?S$/u.test(unit) || /siemens|mho/i.test(unit) ? prefixOf(unit, SIEMENS) : undefined;
  return siemens ? `${siemens.symbol}S` : unit;
}
