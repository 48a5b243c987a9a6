import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, expect, test, vi } from "vitest";
import { deriveKey, encrypt } from "../../../core/formats/clis/cipher.js";
import { openRecording } from "../../../core/formats/open.js";
import { describeMarkerFlags } from "../../../core/stream/marker-flags.js";
import {
  AWKWARD,
  cellsOf,
  fileWith,
  markerPlan,
  rampPlan,
  readAll,
  recordingOf,
  rowsOf,
  saved,
} from "./recordings.js";

const small = recordingOf(rampPlan(100, 50));

describe("our own files", () => {
  test("every awkward stream comes back with its name, labels, times and values", async () => {
    const { paths } = await saved(recordingOf(...AWKWARD), "a.clis");
    for (const [index, plan] of AWKWARD.entries()) {
      const { first, warnings } = await readAll(paths[index]!);
      expect(warnings).toEqual([]);
      expect(first).toMatchObject({
        name: plan.name,
        labels: plan.channels.map((one) => (typeof one === "string" ? one : one.label)),
        times: plan.times,
        rows: rowsOf(plan),
      });
    }
  });

  test("the index is what LSLRec's importers split by position", async () => {
    const odd = rampPlan(0, 1, { name: "a,b; é-1", format: "float32", channels: ["x", "y"] });
    const { path, said } = await saved(recordingOf(odd), "a.clis");
    expect(readFileSync(path, "utf8")).toMatch(
      /^ver=2\.1;compress=GZIP;headerByteSize=\d+;data_a_b_e_1,float,4,3,0;time_a_b_e_1,float,8,1,0;header,\d+;true;\nencrypt=0;checksum=[\da-f]{32};\n<deviceInfo_a_b_e_1><info>/,
    );
    expect(said).toContain("is a_b_e_1");
  });

  test("a stream of several blocks is verified", async () => {
    const channels = Array.from({ length: 60 }, (_, index) => `c${index}`);
    const long = rampPlan(9000, 500, { channels, row: (_, at) => channels.map(() => at) });
    const { path, verified } = await saved(recordingOf(long), "a.clis", { verify: true });
    expect(readFileSync(path, "latin1")).toMatch(/data_EEG,float,8,61,\d+,\d+;/);
    expect(verified).toBe(true);
  });

  test("the key and the password check are LSLRec's", () => {
    const key = deriveKey("correct-horse");
    expect(key.toString("hex")).toBe("9b03309c88e0d8a78b6f06f48f10238a");
    expect(Buffer.from(encrypt(Buffer.from("correct-horse"), key)).toString("hex")).toBe(
      "3ffc096acfb4a34d31fe44c307407413",
    );
  });

  test("a password hides the description, is called weak, and must be right", async () => {
    const password = "clé secrète";
    const { path, said } = await saved(small, "a.clis", { password, compression: "bzip2" });
    expect(said).toMatch(/weak/);
    expect(readFileSync(path, "latin1")).toMatch(/compress=BZIP2/);
    expect(readFileSync(path, "latin1")).not.toMatch(/<info>|BZh9/);
    expect((await readAll(path, { password })).first.rows.flat()).toEqual([...Array(100).keys()]);
    await expect(readAll(path, { password: "other" })).rejects.toThrow(/password is wrong/);
    await expect(readAll(path)).rejects.toThrow(/needs its password/);
  });

  test("a plain file asks for no password", async () => {
    const password = vi.fn();
    await readAll((await saved(small, "a.clis")).path, { password });
    expect(password).not.toHaveBeenCalled();
  });

  test("the date and description of the recording are kept", async () => {
    const fileHeaderXml = "<info><description>pilot &amp; test</description></info>";
    const { path } = await saved({ ...small, fileHeaderXml }, "a.clis");
    expect((await readAll(path)).fileHeaderXml).toBe(fileHeaderXml);
  });

  test("registered messages come back from the column as text", async () => {
    const desc = describeMarkerFlags(new Map(Object.entries({ left: 4, right: 8 })));
    const markers = markerPlan(
      [
        [100.5, "left"],
        [100.6, "right"],
      ],
      { desc },
    );
    const { path } = await saved(recordingOf(rampPlan(3, 1), markers), "a.clis");
    const clis = await openRecording(path);
    const table = await saved(clis, "a.csv", { mergeRateHz: 1 }).finally(() => clis.close());
    expect(cellsOf(table.path).join(" ")).toBe(
      "time,Cz,marker,EEG_markers 100,0,0, 101,1,12,left | right 102,2,0,",
    );
  });
});

describe("damage", () => {
  test("a changed byte is named as a bad checksum, in the header or in a block", async () => {
    const whole = readFileSync((await saved(small, "a.clis")).path);
    for (const at of [whole.indexOf("<label>Cz") + 7, whole.length - 20]) {
      const bytes = Buffer.from(whole);
      bytes[at]! ^= 1;
      await expect(readAll(fileWith("a.clis", bytes))).rejects.toThrow(/MD5 checksum/);
    }
  });

  test("a file cut or changed anywhere is refused clearly, or gives the right samples", async () => {
    const whole = readFileSync((await saved(small, "a.clis")).path);
    for (let at = 1; at < whole.length; at += at < 170 ? 1 : 41) {
      const changed = Buffer.from(whole);
      changed[at]! ^= 8;
      await expect(readAll(fileWith("a.clis", whole.subarray(0, at)))).rejects.toMatchObject({
        name: "UserError",
      });
      const outcome = await readAll(fileWith("a.clis", changed)).then(
        ({ first }) => first.rows.map(([value]) => value).join(),
        (error: Error) => error.name,
      );
      expect(["UserError", [...Array(100).keys()].join()]).toContain(outcome);
    }
  });

  test.each([
    ["ver=1.0;data,float,4,9,1,1;\n", /version 1\.0/],
    ["ver=2.1;compress=LZMA;headerByteSize=70;header,1;true;\n", /compressed with "LZMA"/],
    ["time,x\n1,2\n", /not a CLIS file/],
    ["\x89HDF\r\n", /is an HDF5 file/],
  ])("%j is named for what it is", async (text, message) => {
    await expect(readAll(fileWith("a.clis", Buffer.from(text, "latin1")))).rejects.toThrow(message);
  });
});

describe("what LSLRec writes", () => {
  const doubles = (...values: number[]) => Buffer.from(Float64Array.from(values).buffer).swap64();
  const longs = (...values: number[]) =>
    Buffer.from(BigInt64Array.from(values, BigInt).buffer).swap64();
  const info = (name: string) =>
    `<info><name>${name}</name><channel_count>1</channel_count><nominal_srate>2</nominal_srate></info>`;

  /** `variables` has each one's declaration and its blocks. */
  function clisFile(version: string, information: string, variables: [string, ...Buffer[]][]) {
    const headerBytes = 400;
    const packed = variables.map(([, ...blocks]) => blocks.map((block) => gzipSync(block)));
    const entries = variables.map(
      ([declared], at) => `${declared},${packed[at]!.map(({ length }) => length).join() || 0};`,
    );
    const index = `ver=${version};compress=GZIP;headerByteSize=${headerBytes};${entries.join("")}`;
    const head = (checksum: string) =>
      version === "2.0"
        ? `${index}header,true;\n${information}\n`
        : `${index}header,${information.length};true;\nencrypt=0;checksum=${checksum};\n${information}`;
    const blocks = Buffer.concat(packed.flat());
    const checksum = createHash("md5").update(blocks).update(head("")).digest("hex");
    const header = head(checksum).padEnd(headerBytes, "\r").slice(0, headerBytes);
    return fileWith("a.clis", Buffer.concat([Buffer.from(header), blocks]));
  }

  const numeric = (name: string): [string, ...Buffer[]][] => [
    [`data_${name},float,8,2`, doubles(5, 1, 6), doubles(0)],
    [`time_${name},float,8,1`, doubles(10, 10.5)],
  ];
  const samples = {
    times: [10, 10.5],
    rows: [
      [5, 1],
      [6, 0],
    ],
  };

  test("version 2.0", async () => {
    const { first, warnings } = await readAll(
      clisFile("2.0", `deviceInfo_S=${info("S")}`, numeric("S")),
    );
    expect(first).toMatchObject({ name: "S", labels: ["ch0", "marker"], ...samples });
    expect(warnings).toEqual([]);
  });

  test("a name that is not escaped, in the index or in the XML", async () => {
    const name = "a,b;R&D <1";
    const { first } = await readAll(clisFile("2.1", info(name), numeric(name)));
    expect(first).toMatchObject({ name, header: { nominalRateHz: 2 }, ...samples });
  });

  test("a header that was cut", async () => {
    const long = info("S").replace(
      "</info>",
      `<desc>${"<label>Fz</label>".repeat(40)}</desc></info>`,
    );
    const { first, said } = await readAll(clisFile("2.1", long, numeric("S")));
    expect(first).toMatchObject({ labels: ["Fz", "marker"], ...samples });
    expect(said).toMatch(/truncated/);
  });

  test("a recording without samples", async () => {
    const { first } = await readAll(clisFile("2.1", info("S"), [[",float,4,0"]]));
    expect(first).toMatchObject({ name: "S", sampleCount: 0, firstSeconds: null, rows: [] });
  });

  test.each([
    ["UTF-8 with lengths in characters", Buffer.from("Größe5 €"), true],
    ["Windows-1252", Buffer.from("Gr\xf6\xdfe5 \x80", "latin1"), false],
  ])("text in %s", async (_, text, isSuspect) => {
    const { first, said } = await readAll(
      clisFile("2.1", info("S"), [
        ["data_S,int,1,1", text],
        ["length_S,int,8,2", longs(5, 0, 3, 4)],
        ["time_S,float,8,1", doubles(1, 2)],
      ]),
    );
    expect(first.rows).toEqual([
      ["Größe", "0"],
      ["5 €", "4"],
    ]);
    expect(said.includes("known fault")).toBe(isSuspect);
  });

  test("values and times that different numbers of samples and time stamps are refused", async () => {
    const path = clisFile("2.1", info("S"), [numeric("S")[0]!, ["time_S,float,8,1", doubles(1)]]);
    await expect(readAll(path)).rejects.toThrow(/different numbers of samples and time stamps/);
  });
});
