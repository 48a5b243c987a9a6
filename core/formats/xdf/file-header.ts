import { UserError } from "../../errors.js";
import { findText, parseXml, type XmlElement, type XmlTree } from "../../stream/xml.js";

/** One moment on two clocks, which relates a recording to other logs. */
export interface WallClock {
  lslSeconds: number;
  /** ISO 8601 to the millisecond, with the local offset from UTC. */
  localTime: string;
  timeZone: string;
}

export interface FileFacts {
  description?: string;
  /** As the recorder wrote it. */
  date?: string;
  wallClock?: WallClock;
}

export function describeWallClock({ lslSeconds, localTime, timeZone }: WallClock): XmlTree {
  const unixSeconds = Date.parse(localTime) / 1000;
  return {
    wall_clock: {
      lsl_seconds: lslSeconds,
      unix_seconds: unixSeconds,
      local_time: localTime,
      time_zone: timeZone,
    },
  };
}

function tryXml(xml = ""): XmlElement | undefined {
  try {
    return parseXml(xml);
  } catch (error) {
    if (error instanceof UserError) return undefined;
    throw error;
  }
}

/** A file header is optional, so one that is malformed counts as absent. */
export function wholeXml(xml: string | undefined): string | undefined {
  return tryXml(xml) && xml;
}

export function fileFactsOf(fileHeaderXml: string | undefined): FileFacts {
  const info = tryXml(fileHeaderXml);
  const text = (path: string) => info && findText(info, path);
  const localTime = text("wall_clock/local_time");
  const lslSeconds = Number(text("wall_clock/lsl_seconds"));
  const timeZone = text("wall_clock/time_zone") ?? "";
  return {
    description: text("description"),
    date: text("datetime"),
    wallClock: localTime ? { lslSeconds, localTime, timeZone } : undefined,
  };
}
