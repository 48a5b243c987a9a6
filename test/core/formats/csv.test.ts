import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import iconv from "iconv-lite";
import { describe, expect, test } from "vitest";
import type { OpenOptions } from "../../../core/formats/open-options.js";
import {
  AWKWARD,
  FORMULAS,
  cellsOf,
  fileWith,
  markerPlan,
  rampPlan,
  readAll,
  recordingOf,
  rowsOf,
  saved,
} from "./recordings.js";

const read = (contents: string | Buffer, options?: OpenOptions) =>
  readAll(fileWith("a.csv", contents), options);

describe("however a table was saved, it reads the same", () => {
  const plain = [
    "time,Fz µV,Temp °C,event",
    "1.000,1234.5,-0.25,",
    "1.004,1.125,36.5,Größe – 5 €",
    "1.008,,1e-3,",
    "1.012,-7,2,stop",
    "",
  ].join("\n");
  const lines = (change: (line: string) => string) => plain.replace(/^.+$/gm, change);
  const european = plain.replaceAll(",", ";").replaceAll(".", ",");

  test.each<[string, string | Buffer]>([
    ["plain", plain],
    ["with a BOM", `\uFEFF${plain}`],
    ["UTF-16", iconv.encode(plain, "utf-16le", { addBOM: true })],
    ["UTF-16 big-endian", iconv.encode(plain, "utf-16be", { addBOM: true })],
    ["UTF-16 without a BOM", iconv.encode(plain, "utf-16le")],
    ["Windows-1252", iconv.encode(plain, "windows-1252")],
    ["gzipped", gzipSync(plain)],
    ["CRLF", plain.replaceAll("\n", "\r\n")],
    ["CR", plain.replaceAll("\n", "\r")],
    ["no last line end", plain.trimEnd()],
    ["tabs", plain.replaceAll(",", "\t")],
    ["semicolons", plain.replaceAll(",", ";")],
    ["semicolons and decimal commas", european],
    ["tabs and decimal commas", european.replaceAll(";", "\t")],
    ["quoted decimal commas", european.replace(/[^;\n]+/g, '"$&"').replaceAll(";", ",")],
    ["thousands separators", european.replace("1234", "1.234")],
    ["a sep line", `sep=;\n${european}`],
    ["upper case", plain.replace("time", "TIME")],
    ["spaces after commas", plain.replaceAll(",", ", ")],
    ["trailing commas", lines((line) => `${line},`)],
    ["Excel's semicolons after each row", lines((line) => `${line};;`)],
    [
      "those after quotes, and as empty rows",
      lines((line) => `${line.replace("stop", '"stop"')};\r\n;`),
    ],
    ["semicolons between the values and after them", european.replace(/^.+$/gm, "$&;;")],
    ["empty rows", `\n${lines((line) => `${line}\n,,,\n`)}`],
    ["a title", `Session 4, subject 12\n\n${plain}`],
    ["a title as wide as the table", `Pilot study;;;\nDate;2024-01-31;;\n${european}`],
    ["comments", `# made by hand\n${plain.replace("1.008", "# pause\n#####\n1.008")}`],
    ["a row of units", plain.replace("\n", "\ns,uV,°C,\n")],
    ["a row of dashes for units", plain.replace("\n", "\n-,,,\n")],
    ["all at once", iconv.encode(`Título\n\n${european}`.replaceAll("\n", "\r\n"), "windows-1252")],
  ])("%s", async (_, contents) => {
    const { streams, warnings } = await read(contents);
    expect(warnings).toEqual([]);
    expect(streams).toMatchObject([
      {
        header: { nominalRateHz: 250 },
        labels: ["Fz µV", "Temp °C"],
        times: [1, 1.004, 1.008, 1.012],
        rows: [
          [1234.5, -0.25],
          [1.125, 36.5],
          [NaN, 0.001],
          [-7, 2],
        ],
      },
      { labels: ["event"], times: [1.004, 1.012], rows: [["Größe – 5 €"], ["stop"]] },
    ]);
  });
});

describe("times", () => {
  test.each<[string, string, number[], OpenOptions?]>([
    ["a unit in the title", "x,Time (ms)\n1,500\n2,750", [0.5, 0.75]],
    ["Consensys", '"sep=\t"\nS_Timestamp_Unix_CAL\tS_GSR\t\nms\tuS\t\n1.5E12\t1\t\n', [1.5e9]],
    ["Unix milliseconds", "timestamp,x\n1700000000000,1\n1700000000500,2", [1.7e9, 1.7e9 + 0.5]],
    [
      "dates",
      "time,x\n2023-11-14T22:13:20.25Z,1\n2023-11-14 23:13:21+01:00,2",
      [1.7e9 + 0.25, 1.7e9 + 1],
    ],
    ["times of day past midnight", "time,x\n23:59:59.5,1\n00:00:00.5,2", [86_399.5, 86_400.5]],
    ["no header", "0,5;12,25\n1,0;13\n1,5;14", [0.5, 1, 1.5]],
    ["columns parted by spaces", "# time x\n 0.5  1\n 1.5 12\n", [0.5, 1.5]],
    ["a rate", "a,b\n1,2\n3,4", [0, 0.25], { rateHz: 4 }],
    ["a named column", "a,b\n1,2\n3,4", [0.002, 0.004], { timeColumn: "B", timeUnit: "ms" }],
  ])("from %s", async (_, text, times, options) => {
    expect((await read(text, options)).first.times).toEqual(times);
  });

  test("Emotiv's title gives the rate, and its empty list is no marker", async () => {
    const { streams } = await read(
      'title:a, sampling rate:eeg_128;mot_64, samples:2\nTimestamp, AF3, MARKERS\n5.5, 1, []\n5.6, 2," []"\n',
    );
    expect(streams).toMatchObject([{ header: { nominalRateHz: 128 }, rows: [[1], [2]] }]);
  });
});

describe("a table that cannot be read safely is refused with the cause", () => {
  const rows = (count: number) =>
    Array.from({ length: count }, (_, index) => `${index}.5,${index}\n`).join("");

  test.each<[string, string | Buffer, RegExp]>([
    ["a number that reads two ways", "time\tx\n1\t1,234\n2\t2,500\n", /line 2.*"1,234".*thousands/],
    ["text among numbers", `time,x\n${rows(9)}10,oops\n`, /line 11, column "x": "oops"/],
    ["a row without a time", `time,x\n${rows(5)},7\n`, /line 7.*not a time/],
    ["a spreadsheet's error for a time", `time,x\n${rows(5)}#DIV/0!,7\n`, /line 7.*#DIV\/0!/],
    ["a spreadsheet's error first", `time,x\n#VALUE!,7\n${rows(9)}`, /line 2.*#VALUE!/],
    [
      "text in the first row, beside a clock",
      `time,x\n1:00:00,oops\n${"1:00:01,2\n".repeat(9)}`,
      /line 2.*oops/,
    ],
    ["commas of both kinds", "time,x\n0,5,1,25\n1,5,2,25\n", /decimal commas/],
    ["an open quote", `time,x\n${rows(5)}6,"a\n7,1\n`, /line 7.*never closed/],
    ["whole numbers of no unit", "stamp,x\n10,1\n14,2\n", /seconds or milliseconds/],
    ["no times", "a,b\n1,2\n", /no column of times \(it has: a, b\)/],
    ["an empty file", "", /is empty/],
    ["blank lines", "\n\n", /contains no table/],
    ["a workbook", "PK\x03\x04rest", /is a workbook/],
    ["binary data", Buffer.from([1, 0, 0, 0, 2, 3, 0, 0]), /not a text file/],
    ["cut gzip", gzipSync(rows(500)).subarray(0, 200), /damaged or incomplete/],
  ])("%s", async (_, contents, message) => {
    const refusal = read(contents);
    await expect(refusal).rejects.toThrow(message);
    await expect(refusal).rejects.toMatchObject({ name: "UserError" });
  });
});

describe("writing", () => {
  test.each(["csv", "tsv", "csv.gz"])("every awkward stream comes back from .%s", async (end) => {
    const { paths } = await saved(recordingOf(...AWKWARD), `a.${end}`);
    for (const [index, plan] of AWKWARD.entries()) {
      expect((await readAll(paths[index]!)).first).toMatchObject({
        labels: plan.channels.map((one) => (typeof one === "string" ? one : one.label)),
        times: plan.times,
        rows: rowsOf(plan),
      });
    }
  });

  test("text never opens as a formula, and that is said; numbers keep their sign", async () => {
    const texts = [...FORMULAS.slice(0, 4), " =1", "-5"];
    const markers = markerPlan(
      texts.map((text, at) => [at, text]),
      { channels: ["=B2"] },
    );
    const { path, said } = await saved(recordingOf(markers), "a.csv");
    expect(cellsOf(path).map((row) => row[1])).toEqual([
      "'=B2",
      "'=1+1",
      "'+SUM(A1)",
      "'-2+3",
      "'@A1",
      "' =1",
      '"-5"',
    ]);
    expect(said).toMatch(/apostrophe/);
  });

  test("only labels that repeat are changed, and that is said", async () => {
    const channels = ["x", "X", "a", "a", "time"];
    const { path, said } = await saved(recordingOf(rampPlan(0, 1, { channels })), "a.csv");
    expect(readFileSync(path, "utf8")).toBe("time,x,X,a_2,a_3,time_4\n");
    expect(said).toMatch(/same label/);
  });
});

test.each(["time,a,b;;", "time,a,b"])("under %s, numbers before ;; stay numbers", async (head) => {
  const { streams } = await read(`${head}\n0,1,2;;\n0.1,3,4.5;;\n0.2,5,6;;\n`);
  expect(streams).toMatchObject([
    {
      labels: ["a", "b"],
      rows: [
        [1, 2],
        [3, 4.5],
        [5, 6],
      ],
    },
  ]);
});

test("text that ends in a semicolon keeps it", async () => {
  const { streams } = await read("time,event\n0,go;\n1,stop;\n");
  expect(streams[0].rows).toEqual([["go;"], ["stop;"]]);
});
