/** `excel` is a spreadsheet's date: days since the end of 1899. */
export const TIME_UNITS = ["s", "ms", "us", "ns", "min", "h", "d", "excel"] as const;
export type TimeUnit = (typeof TIME_UNITS)[number];

export const DAY_SECONDS = 86_400;
const EXCEL_DAYS_IN_1970 = 25_569;
/** From 2005 to 2065. */
const UNIX_SECONDS = { least: 1.1e9, most: 3e9 };

const UNITS: Record<TimeUnit, { words: string; spelling: RegExp; toSeconds(n: number): number }> = {
  s: {
    words: "seconds",
    spelling: /^(s|se[ck]s?|sec[ou]nde?s?|sekunden|segundos)$/,
    toSeconds: (n) => n,
  },
  ms: {
    words: "milliseconds",
    spelling: /^(ms|mse[ck]s?|mseconds?|milli(s|se[ck]\w*)?)$/,
    toSeconds: (n) => n / 1e3,
  },
  us: {
    words: "microseconds",
    spelling: /^([uµμ](s|secs?|seconds?)|mi[ck]ro(s|se[ck]\w*)?)$/,
    toSeconds: (n) => n / 1e6,
  },
  ns: {
    words: "nanoseconds",
    spelling: /^(ns|nsecs?|nano(s|se[ck]\w*)?)$/,
    toSeconds: (n) => n / 1e9,
  },
  min: { words: "minutes", spelling: /^(m|mins?|minut(en?|[eo]s))$/, toSeconds: (n) => n * 60 },
  h: {
    words: "hours",
    spelling: /^(h|hrs?|hours?|stunden|horas|heures)$/,
    toSeconds: (n) => n * 3600,
  },
  d: { words: "days", spelling: /^(d|days?)$/, toSeconds: (n) => n * DAY_SECONDS },
  excel: {
    words: "Excel dates",
    spelling: /^(excel|oadate)$/,
    toSeconds: (n) => (n - EXCEL_DAYS_IN_1970) * DAY_SECONDS,
  },
};

export const unitInWords = (unit: TimeUnit): string => UNITS[unit].words;
export const toSecondsFrom =
  (unit: TimeUnit): ((n: number) => number) =>
  (n) =>
    UNITS[unit].toSeconds(n);

export function unitSpelled(word: string): TimeUnit | undefined {
  return TIME_UNITS.find((unit) => UNITS[unit].spelling.test(word.toLowerCase()));
}

/** The unit in a column's name, as in `time_ms`, `timeMs`, `Time [min]`, `t/µs` or `millis`. */
export function unitNamedIn(name: string): TimeUnit | undefined {
  // A multiple, such as (10 ms), is none of ours.
  if (/[([]\s*x?\s*\d/.test(name)) return undefined;
  const joined = name.replace(/(milli|micro|nano)[\s_-](?=sec)/i, "$1").replace(/\(s\)(?=.)/, "");
  const spellings = [
    joined,
    joined.replace(/(\p{Ll})(\p{Lu})/gu, "$1 $2"),
    joined.replace(/(timestamp|time)(?=\p{L}{2})/iu, "$1 "),
  ];
  for (const spelling of spellings) {
    const words = spelling.match(/[\p{L}\d]+/gu) ?? [];
    // A single letter is a unit only at the end: elsewhere it is part of a device's name.
    const units = words.map((word, at) =>
      word.length > 1 || at === words.length - 1 ? unitSpelled(word) : undefined,
    );
    // In "time of day", the day is no unit.
    const unit = units.findLast((one, at) => one && words[at - 1]?.toLowerCase() !== "of");
    if (unit) return unit;
  }
  return undefined;
}

/** The unit in which this number is a Unix time of our era. */
export function unixUnitOf(value: number): TimeUnit | undefined {
  return (["s", "ms", "us", "ns"] as const).find((unit) => {
    const seconds = UNITS[unit].toSeconds(value);
    return seconds >= UNIX_SECONDS.least && seconds <= UNIX_SECONDS.most;
  });
}
