import { readFileSync } from "node:fs";
import { join } from "node:path";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { ROOT } from "./examples.js";

const read = (path: string) => readFileSync(join(ROOT, path), "utf8");

const UNITS = { KiB: 2 ** 10, MiB: 2 ** 20, GiB: 2 ** 30, MB: 1e6, million: 1e6, days: 86_400 };
/** The page rounds limits that stop a little short of a whole number of GiB. */
const ROUNDING_BYTES = 2 ** 20;

/** The start of a row, a source file, and the constants there whose values the row must state. */
const ROWS = [
  ["A stream's header", "core/stream/xml", "MAX_XML_BYTES MAX_XML_TAGS"],
  ["A stream's header", "core/stream/xml", "MAX_XML_NAMESPACES MAX_XML_DEPTH"],
  ["Channels in a stream", "core/stream/header", "MAX_CHANNELS"],
  ["One sample", "core/stream/header", "MAX_SAMPLE_BYTES"],
  ["An outlet's name", "core/lsl/open", "MAX_LABEL_BYTES"],
  ["A query", "core/lsl/query", "MAX_QUERY_BYTES"],
  ["Streams that a search", "core/lsl/wire/resolver", "MAX_STREAMS"],
  ["Connections to an outlet", "core/lsl/wire/outlet", "MAX_CONNECTIONS"],
  ["An outlet's buffer", "core/lsl/backend", "MAX_BUFFER_BYTES"],
  ["`lsl_api.cfg`", "core/lsl/config-text", "MAX_CONFIG_BYTES"],
  ["Data waiting", "recorder/storage/disk-watch", "MAX_BACKLOG_BYTES"],
  ["Data waiting", "bridges/runtime/capture", "MAX_QUEUED_BYTES"],
  ["A marker or", "recorder/line-server", "MAX_LINE_BYTES"],
  ["Registered markers", "recorder/markers/flags", "MAX_REGISTERED"],
  ["Connections to the marker", "recorder/line-server", "MAX_CONNECTIONS"],
  ["Remote commands", "recorder/control/remote", "MAX_WAITING_COMMANDS"],
  ["A label in a file name", "recorder/control/paths", "MAX_LABEL_CHARACTERS"],
  ["A line of a LabRecorder", "recorder/control/labrecorder-config", "MAX_LINE_CHARACTERS"],
  ["A chunk for", "recorder/streams/reinterleave", "MAX_CHUNK_VALUES"],
  ["Warnings listed", "recorder/outcome", "MAX_KEPT_WARNINGS"],
  ["Streams in an XDF", "core/formats/xdf/layout", "MAX_STREAMS"],
  ["An XDF chunk", "core/formats/xdf/layout", "MAX_CHUNK_BYTES"],
  ["A CLIS header", "core/formats/clis/container", "MAX_HEADER_BYTES"],
  ["A CLIS block", "core/formats/clis/codecs", "MAX_BLOCK_BYTES"],
  ["A row of a table", "core/text/table", "MAX_ROW_CHARACTERS"],
  ["A settings file", "core/text/decode", "MAX_TEXT_CHARACTERS"],
  ["A settings file", "app/cli/bids-settings", "MAX_SETTINGS_CHARACTERS"],
  ["A capture", "bridges/runtime/capture-format", "MAX_HEADER_BYTES MAX_FRAME_BYTES"],
  ["A regression history", "sync-tests/regress/history", "MOST_CHARACTERS"],
  ["Gaps, jumps", "core/sampling/limits", "MAX_LISTED"],
  ["BrainVision data", "core/formats/brainvision/read-data", "MAX_TEXT_CHARACTERS"],
  ["A stream in a MAT", "core/formats/mat/write", "MAX_VARIABLE_BYTES"],
  ["EDF and BDF", "core/formats/edf/write", "MAX_CHANNELS MAX_RECORD_VALUES"],
  ["An Excel workbook", "core/formats/xlsx/workbook", "MAX_ARCHIVE_BYTES"],
  ["An Excel workbook", "core/formats/xlsx/write", "MAX_CELLS MAX_COLUMNS"],
  ["An Excel sheet", "core/formats/xlsx/write", "MAX_ROWS MAX_SHEET_CELLS"],
  ["An Excel cell", "core/formats/xlsx/write", "MAX_CELL_CHARACTERS"],
  ["A label in BIDS", "core/bids/labels", "MAX_LABEL_CHARACTERS"],
  ["A stream in BIDS", "core/bids/choose-streams", "MAX_SIGNAL_CHANNELS"],
  ["A stream in BIDS", "core/formats/export/even-grid", "MAX_RATE_FACTOR"],
  ["Markers in EDF", "core/formats/export/markers", "MAX_MARKERS MAX_MARKER_CHARACTERS"],
  ["A table made by", "core/formats/export/merge", "MAX_MERGED_VALUES"],
  ["The filter window", "core/formats/export/grid-sampler", "MAX_WINDOW_VALUES"],
  ["Channels of a stream to", "analysis/processing/plan", "MAX_CHANNELS"],
  ["EEG cleaning", "analysis/processing/plan-eeg", "MAX_COMPONENTS MAX_WINDOW_VALUES"],
  ["A filter", "analysis/processing/plan-filters", "MAX_TAPS"],
  ["Different codes", "sync-tests/markers", "MOST_TRIGGER_CODES"],
  ["Channels of a stream whose", "analysis/quality/limits", "MOST_MEASURED_CHANNELS"],
  ["A kit file", "kits/kit-document", "MAX_KIT_CHARACTERS"],
  ["A kit file", "kits/kit-file", "MAX_MEMBERS"],
  ["A line from a serial", "bridges/runtime/line-splitter", "MAX_LINE_BYTES"],
  ["A line from a serial", "bridges/devices/arduino/plotter-line", "MAX_FIELDS"],
  ["An Arduino formula", "bridges/devices/arduino/formula", "MAX_FORMULA_CHARACTERS"],
  ["Firmata's rate", "bridges/devices/arduino/settings", "MAX_FIRMATA_RATE_HZ"],
  ["A message from Emotiv", "bridges/devices/emotiv/socket", "MAX_MESSAGE_BYTES"],
  ["Plots in the dashboard", "app/dashboard/streams/tap", "MAX_DECODED_CHANNELS"],
  ["The dashboard's list", "app/dashboard/data-folder", "MAX_DEPTH MAX_VISITED_ENTRIES"],
  ["A request to", "app/dashboard/server/routes", "MAX_BODY_BYTES"],
  ["A duration in", "app/dashboard/settings", "LONGEST_SECONDS"],
];

const rows = [...read("docs/limits.md").matchAll(/^\| (?!What \|)(.*?) \| (.*) \|$/gm)];

/** Read from the text, so that no constant has to be exported only for this test. */
function valueOf(file: string, name: string): number {
  const found = new RegExp(`const ${name} = ([\\d_e *+-]+);`).exec(read(`${file}.ts`));
  expect(found, `${name} in ${file}.ts`).not.toBeNull();
  return runInNewContext(found![1]);
}

function states(text: string, value: number) {
  return [...text.matchAll(/(\d[\d,]*)(?: (\w+))?/g)].some(([, digits, unit]) => {
    const excess = Number(digits.replaceAll(",", "")) * (UNITS[unit] ?? 1) - value;
    return excess >= 0 && excess <= (unit === "GiB" ? ROUNDING_BYTES : 0);
  });
}

test("the page of limits states the values in the source", () => {
  const wrong = ROWS.flatMap(([start, file, names]) => {
    const text = rows.find(([, what]) => what.startsWith(start))?.[2] ?? "";
    return names
      .split(" ")
      .map((name) => ({ row: start, text, name, value: valueOf(file, name) }))
      .filter(({ value }) => !states(text, value));
  });
  expect(wrong).toEqual([]);
});

test("every row of the page is checked, except the measured memory use", () => {
  const unchecked = rows
    .map(([, what]) => what)
    .filter((what) => !ROWS.some(([start]) => what.startsWith(start)));
  expect(unchecked).toEqual(["Memory for HDF5"]);
});
