// Times that are written as text: dates, times of day and durations.
import { DAY_SECONDS } from "./time-units.js";

export interface TimeText {
  /** Unix time for a date, which is UTC unless it names its zone. Otherwise from 0:00. */
  seconds: number;
  /** With no date, the count starts again after this long. */
  wrapSeconds?: number;
  /** A date such as 01/02/2024, whose day could be its first number or its second. */
  isEitherOrder?: boolean;
}

const MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split(" ");
const CLOCK =
  /(?:^|(?<=[\s_T,@-]))(\d+):(\d\d?)(?::(\d\d?))?(?:[.,:](\d+))?\s*(?:([ap])\.? ?m\.?)?\s*(?:Z|UTC|GMT)?\s*(?:([+-])(\d\d?):?(\d\d)?)?(?: UTC)?$/i;
const YEAR_FIRST = /^(\d{4})(?:[-/.](\d\d?)[-/.](\d\d?)|(\d\d)(\d\d))$/;
const YEAR_LAST = /^(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)$/;
const MONTH_NAMED =
  /^(?:[a-z]{3,9},? )?(?:(\d\d?)[-. ]+([a-z]{3})[a-z]*|([a-z]{3})[a-z]*[-. ]+(\d\d?))[-., ]+(\d{4}|\d\d)$/i;
/** As pandas and Python print a duration. */
const DAYS = /^(-?\d+) days?(?:,? \+?(?=\d+:)|$)/;
const ISO_DURATION = /^P(?:(\d+)D)?T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?$/;

function midnightOf(year: string, month: number, day: number): TimeText | undefined {
  const date = new Date(Date.UTC(Number(year) + (year.length === 2 ? 2000 : 0), month - 1, day));
  const exists = date.getUTCMonth() === month - 1 && date.getUTCDate() === day;
  return exists ? { seconds: date.getTime() / 1000 } : undefined;
}

function parseDate(text: string, isDayFirst: boolean): TimeText | undefined {
  const iso = YEAR_FIRST.exec(text);
  if (iso) return midnightOf(iso[1]!, Number(iso[2] ?? iso[4]), Number(iso[3] ?? iso[5]));
  const named = MONTH_NAMED.exec(text);
  if (named) {
    const month = MONTHS.indexOf((named[2] ?? named[3]!).toLowerCase()) + 1;
    return midnightOf(named[5]!, month, Number(named[1] ?? named[4]));
  }
  const [, first, mark, second, year] = YEAR_LAST.exec(text) ?? [];
  if (!year) return undefined;
  const [day, month] = isDayFirst || mark === "." ? [first, second] : [second, first];
  const date = midnightOf(year, Number(month), Number(day));
  return date && { ...date, isEitherOrder: mark !== "." };
}

/** Undefined if the text is no time. */
export function parseTimeText(text: string, isDayFirst = false): TimeText | undefined {
  const iso = ISO_DURATION.exec(text);
  if (iso) {
    const part = (at: number) => Number(iso[at] ?? 0);
    return { seconds: part(1) * DAY_SECONDS + part(2) * 3600 + part(3) * 60 + part(4) };
  }
  const days = DAYS.exec(text);
  const rest = days ? text.slice(days[0].length) : text;
  const duration = days ? { seconds: Number(days[1]) * DAY_SECONDS } : undefined;
  const clock = CLOCK.exec(rest);
  if (!clock) return duration ?? (/^\d+$/.test(text) ? undefined : parseDate(text, isDayFirst));

  const dateText = rest.slice(0, clock.index).replace(/[\s_T,@-]+$/, "");
  const date = duration ?? (clock.index > 0 ? parseDate(dateText, isDayFirst) : undefined);
  if (clock.index > 0 && !date) return undefined;
  const [, first, second, third, fraction, half, zoneSign, zoneHours, zoneMinutes] = clock;
  const part = fraction ? Number(`0.${fraction}`) : 0;
  if (Number(second) > 59 || Number(third) > 60 || (half && Number(first) > 12)) return undefined;
  if (third === undefined && (fraction || !(date ?? half))) {
    // A spreadsheet shortens a time to 13:20.5. With no fraction, that could also be hours.
    if (!fraction || date) return undefined;
    return { seconds: Number(first) * 60 + Number(second) + part, wrapSeconds: 3600 };
  }
  const hours = half ? (Number(first) % 12) + (/p/i.test(half) ? 12 : 0) : Number(first);
  const zone =
    (Number(zoneHours ?? 0) * 60 + Number(zoneMinutes ?? 0)) * (zoneSign === "-" ? -1 : 1);
  const whole = (hours * 60 + Number(second) - zone) * 60 + Number(third ?? 0);
  return date
    ? { ...date, seconds: date.seconds + whole + part }
    : { seconds: whole + part, wrapSeconds: DAY_SECONDS };
}

export function isTimeText(text: string): boolean {
  return (parseTimeText(text) ?? parseTimeText(text, true)) !== undefined;
}

/** Gives a function that counts on past midnight, for the times of one column in their order. */
export function unwrapper(): (time: TimeText) => number {
  let [previous, added] = [-Infinity, 0];
  return ({ seconds, wrapSeconds }) => {
    if (wrapSeconds) {
      const fall = previous - seconds;
      // A clock of 12 hours with no AM or PM goes from 12:59 to 1:00.
      if (Math.floor(previous / 60) === 779 && Math.floor(seconds / 60) === 60) added += 43_200;
      else if (fall > wrapSeconds / 2) added += wrapSeconds;
      else if (fall < -0.99 * wrapSeconds && added > 0) added -= wrapSeconds;
      previous = seconds;
    }
    return seconds + added;
  };
}
