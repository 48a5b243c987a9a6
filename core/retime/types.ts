import type { OnProgress } from "../progress.js";
import type { TimeUnit } from "../text/time-units.js";
import type { Findings, SeriesOptions } from "./retime-series.js";

export interface RetimeOptions extends SeriesOptions {
  /** In a table: the column of arrival times, by name or index. */
  timeColumn?: string;
  /** The unit of that column, where the table does not state it. */
  timeUnit?: TimeUnit;
  /** The column or channel with the device's counter or time. False: use none. Default: look for one. */
  counter?: string | false;
  /** In a recording: the streams to retime, by name or as `#id`. Default: all that are regular. */
  streams?: readonly string[];
  overwrite?: boolean;
  onProgress?: OnProgress;
}

export type StreamOutcome = { id: number; name: string } & (
  ({ retimed: true } & Findings) | { retimed: false; reason: string }
);

export interface RetimeResult {
  streams: StreamOutcome[];
  warnings: string[];
}
