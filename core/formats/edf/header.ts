import { toAscii } from "../export/names.js";

export interface Variant {
  name: "EDF" | "BDF";
  bytesPerSample: number;
  digitalMin: number;
  digitalMax: number;
}

export const EDF: Variant = {
  name: "EDF",
  bytesPerSample: 2,
  digitalMin: -32768,
  digitalMax: 32767,
};
export const BDF: Variant = {
  name: "BDF",
  bytesPerSample: 3,
  digitalMin: -8388608,
  digitalMax: 8388607,
};

/** The physical values of the least and the greatest digital one, as the header spells them. */
export type Limits = readonly [min: string, max: string];

export interface SignalHeader {
  label: string;
  /** The field meant for the kind of sensor. It has room for the stream's name and the whole label. */
  source: string;
  unit: string;
  limits: Limits;
  samplesPerRecord: number;
}

export const LABEL_CHARACTERS = 16;
const NUMBER_CHARACTERS = 8;

/** The nearest number of 8 characters at or beyond `value`, upwards (1) or downwards (-1). */
function outwards(value: number, direction: 1 | -1): string {
  const magnitude = Math.floor(Math.log10(Math.abs(value) || 1));
  const candidates: string[] = [];
  for (let digits = NUMBER_CHARACTERS - 1; digits >= 0; digits--) {
    for (const push of [0, direction]) {
      candidates.push((value + push * 10 ** -digits).toFixed(digits));
      candidates.push(
        (value + push * 10 ** (magnitude - digits)).toExponential(digits).replace("e+", "e"),
      );
    }
  }
  const excess = (text: string) => (Number(text) - value) * direction;
  const fitting = candidates.filter(
    (text) => text.length <= NUMBER_CHARACTERS && excess(text) >= 0,
  );
  // Not every reader knows exponents, so one is used only where it is nearer.
  const best = fitting.sort(
    (a, b) => excess(a) - excess(b) || +a.includes("e") - +b.includes("e"),
  )[0];
  return best ?? String(value);
}

/** Limits that enclose the values. Whole numbers that fit get steps of exactly 1. */
export function limitsFor(
  least: number,
  greatest: number,
  areWhole: boolean,
  variant: Variant,
): Limits {
  const { digitalMin, digitalMax } = variant;
  if (!(least <= greatest) || (areWhole && least >= digitalMin && greatest <= digitalMax)) {
    return [String(digitalMin), String(digitalMax)];
  }
  const steps = digitalMax - digitalMin;
  const exact: Limits = [String(least), String(least + steps)];
  if (
    areWhole &&
    greatest - least <= steps &&
    exact.every((text) => text.length <= NUMBER_CHARACTERS)
  )
    return exact;
  const limits = [outwards(least, -1), outwards(greatest, 1)] as const;
  if (Number(limits[0]) < Number(limits[1])) return limits;
  return [limits[0], outwards(greatest + Math.abs(greatest), 1)];
}

export interface FileFacts {
  variant: Variant;
  /** Free text, after the fields that EDF+ prescribes. */
  note: string;
  /** Its UTC fields hold the local time of the first sample. */
  start?: Date;
  records: number;
  recordSeconds: number;
}

/** Such as `02-MAR-2002`, and `02.03.0214.05.59`. An X is not known, and 1985 stands for such a date. */
function dateFields(start: Date | undefined): [long: string, short: string] {
  const year = start?.getUTCFullYear() ?? NaN;
  if (!start || !(year >= 1985 && year <= 2084)) return ["X", "01.01.8500.00.00"];
  const [, day, monthName, , time] = start.toUTCString().split(" ");
  const month = start.toISOString().slice(5, 7);
  return [
    `${day}-${monthName!.toUpperCase()}-${year}`,
    `${day}.${month}.${String(year).slice(2)}${time!.replaceAll(":", ".")}`,
  ];
}

export function renderHeader(
  { variant, note, start, records, recordSeconds }: FileFacts,
  signals: readonly SignalHeader[],
): Buffer {
  const field = (value: string | number, length: number) =>
    toAscii(String(value)).slice(0, length).padEnd(length);
  const each = (length: number, value: (signal: SignalHeader) => string | number) =>
    signals.map((signal) => field(value(signal), length)).join("");
  const [longDate, shortDate] = dateFields(start);
  const text = [
    variant === BDF ? "\xffBIOSEMI" : field(0, 8),
    field("X X X X", 80),
    field(`Startdate ${longDate} X X ${note}`, 80),
    shortDate,
    field(256 * (signals.length + 1), 8),
    field(`${variant.name}+C`, 44),
    field(records, 8),
    field(recordSeconds, 8),
    field(signals.length, 4),
    each(LABEL_CHARACTERS, ({ label }) => label),
    each(80, ({ source }) => source),
    each(8, ({ unit }) => unit),
    each(8, ({ limits }) => limits[0]),
    each(8, ({ limits }) => limits[1]),
    each(8, () => variant.digitalMin),
    each(8, () => variant.digitalMax),
    each(80, () => ""),
    each(8, ({ samplesPerRecord }) => samplesPerRecord),
    each(32, () => ""),
  ];
  return Buffer.from(text.join(""), "latin1");
}
