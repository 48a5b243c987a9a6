import { existsSync, readFileSync } from "node:fs";
import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { openRecording } from "../../../core/formats/open.js";
import { decodeNarrow } from "../../../core/text/decode.js";
import { convertOutput } from "../../../recorder/storage/output.js";
import { markerPlan, readAll, recordingOf, saved } from "./recordings.js";
import * as x from "./xdf/bytes.js";

const western = (text: string) => iconv.encode(text, "windows-1252");
const UNUSED = [0x81, 0x8d, 0x8f, 0x90, 0x9d];
const bytesAgain = (text: string) =>
  Buffer.concat(
    [...text].map((one) =>
      UNUSED.includes(one.charCodeAt(0)) ? Buffer.from(one, "latin1") : western(one),
    ),
  );

/** A marker stream whose name is in UTF-8, and whose label is not. */
function fileOf(markers: Buffer[], label = western("Gerät")) {
  const header = Buffer.concat([
    Buffer.from("<info><name>脳 é</name><type>Markers</type><channel_count>1</channel_count>"),
    Buffer.from("<nominal_srate>0</nominal_srate><channel_format>string</channel_format>"),
    Buffer.from("<desc><channels><channel><label>"),
    label,
    Buffer.from("</label></channel></channels></desc></info>"),
  ]);
  const rows = markers.map((bytes, at) =>
    Buffer.concat([x.sample(10 + at), x.length(bytes.length), bytes]),
  );
  const parts = [x.chunk(2, 1, header), x.samples(1, rows), x.offset(1, 10, 0)];
  return x.saved(x.xdf(...parts, x.footer(1, rows.length)));
}

test("every byte above ASCII gets a character of its own", () => {
  for (const byte of x.range(128, 256)) {
    expect(bytesAgain(decodeNarrow(Buffer.of(byte)))).toEqual(Buffer.of(byte));
  }
});

test.each([
  ["shift_jis", "テスト あ 開始ボタン"],
  ["gbk", "开始实验 模式 结束"],
  ["euc-kr", "실험 시작 체크"],
  ["windows-1251", "Всё начало Ѓ"],
  ["windows-1250", "Początek próby ťŤ"],
  ["latin1", "\xe0\x80\x80 \xed\xa0\x80 \xf4\x90\x80\x80"],
])("the bytes of text in %s can be had back", (encoding, text) => {
  const bytes = iconv.encode(text, encoding);
  expect(bytesAgain(decodeNarrow(bytes))).toEqual(bytes);
});

test("UTF-8 is kept beside Windows-1252, and is not seen where there is none", () => {
  const mixed = Buffer.concat([Buffer.from("café Ω "), western("señal über – €")]);
  expect(decodeNarrow(mixed)).toBe("café Ω señal über – €");
  for (const text of ["„Spaß“", "«\xa0café\xa0»"]) expect(decodeNarrow(western(text))).toBe(text);
});

test.each(["xdf", "xdfz", "clis", "csv"])("text of both kinds reaches .%s", async (extension) => {
  const recording = await openRecording(fileOf([western("café – 5 €"), Buffer.from("señal 脳")]));
  expect(recording.warnings).toEqual([expect.stringMatching(/Windows-1252, such as "Gerät"\.$/)]);
  expect(recording.streams[0].header.name).toBe("脳 é");
  const { path, verified } = await saved(recording, `a.${extension}`, { verify: true });
  await recording.close();
  const { first } = await readAll(path);
  expect(first.labels[0]).toBe("Gerät");
  expect(first.rows.map(([text]) => text)).toEqual(["café – 5 €", "señal 脳"]);
  expect(verified).toBe(extension !== "csv");
});

test("a label in another code page keeps a last byte that looks like a space", async () => {
  const label = iconv.encode("あ", "shift_jis");
  expect(bytesAgain((await readAll(fileOf([], label))).first.labels[0])).toEqual(label);
});

test.each([
  ["Windows-1252", western("café"), false],
  ["Shift JIS", iconv.encode("テスト", "shift_jis"), true],
  ["Windows-1251", iconv.encode("начало", "windows-1251"), true],
  ["no known encoding", Buffer.of(0x41, 0x81), true],
  ["two encodings", Buffer.concat([Buffer.from("é "), western("é")]), true],
])("a recording with a marker in %s keeps its XDF only if in doubt", async (_, bytes, isKept) => {
  const xdfPath = fileOf([bytes]);
  const path = xdfPath.replace(/xdf$/, "clis");
  await convertOutput([xdfPath], { path }, () => undefined);
  expect(existsSync(xdfPath)).toBe(isKept);
  expect((await readAll(path)).first.rows[0][0]).toBe(decodeNarrow(bytes));
});

test("text that looks like a number, or like none, is quoted in CSV", async () => {
  const texts = ["007", "1.50", "1e3", "NaN", "", "go"];
  const markers = markerPlan(texts.map((text, at) => [at, text]));
  const { path } = await saved(recordingOf(markers), "a.csv");
  expect(readFileSync(path, "utf8")).toBe(
    'time,event\n0,"007"\n1,"1.50"\n2,"1e3"\n3,"NaN"\n4,""\n5,go\n',
  );
});
