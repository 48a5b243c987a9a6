import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { describe, expect, test } from "vitest";
import { chooseChannels } from "../../../core/formats/export/choose.js";
import type { Recording } from "../../../core/formats/recording.js";
import { checkSaveable, saveRecording } from "../../../core/formats/save.js";
import { scratchFolder } from "../../support/scratch.js";
import {
  AWKWARD,
  cellsOf,
  evenTimes,
  fileWith,
  markerPlan,
  rampPlan,
  readAll,
  recordingOf,
  rowsOf,
  saved,
} from "./recordings.js";

const awkward = recordingOf(...AWKWARD);
const EXACT = ["xdf", "xdfz", "clis", "h5", "mat"];
const INEXACT = ["csv", "tsv", "xlsx", "edf", "bdf"];

describe("verification", () => {
  test.each(EXACT)("a .%s file of awkward streams reads back whole", async (extension) => {
    const result = await saved(awkward, `a.${extension}`, { verify: true });
    expect(result).toMatchObject({ verified: true, losses: [] });
  });

  test.each(INEXACT)("a .%s file never stands in for the recording", async (extension) => {
    const { verified, losses } = await saved(awkward, `a.${extension}`, { verify: true });
    expect([verified, losses.length]).toEqual([false, 1]);
  });

  test.each(EXACT)("a .%s file that differs by one value is not kept", async (extension) => {
    const steady = recordingOf(rampPlan(200, 100));
    const changed = recordingOf(rampPlan(200, 100, { row: (_, at) => [at === 150 ? 0 : at] }));
    let reads = 0;
    const fickle: Recording = { ...steady, blocks: () => (reads++ ? steady : changed).blocks() };
    const folder = scratchFolder();
    await expect(
      saveRecording(fickle, join(folder, `a.${extension}`), { verify: true }),
    ).rejects.toThrow(/"EEG" could not be read back/);
    expect(readdirSync(folder)).toEqual([]);
  });

  test("a damaged recording, a selection and a changed text each count as a loss", async () => {
    const nul = recordingOf(markerPlan([[1, "a\0b"]]));
    const results = [
      await saved({ ...awkward, isDamaged: true }, "a.mat", { verify: true }),
      await saved(awkward, "a.mat", { verify: true, streamIds: [1] }),
      await saved(awkward, "a.xdf", { verify: true, stamps: "smoothed" }),
      await saved(nul, "a.h5", { verify: true }),
    ];
    expect(results.map(({ verified }) => verified)).toEqual([false, false, false, false]);
    expect(results.map(({ losses }) => losses[0])).toEqual(
      [/damaged/, /left out/, /smoothed/, /NUL/].map((cause) => expect.stringMatching(cause)),
    );
  });
});

describe("files", () => {
  test.each(["xdf", "xdfz"])("a .%s file gives back every stream", async (extension) => {
    const { streams } = await readAll((await saved(awkward, `a.${extension}`)).path);
    expect(streams.map(({ name, times, rows }) => ({ name, times, rows }))).toEqual(
      AWKWARD.map((plan) => ({ name: plan.name, times: plan.times, rows: rowsOf(plan) })),
    );
  });

  test("one stream goes to exactly the name given, and several get safe suffixes", async () => {
    const names = async (streamIds?: number[]) =>
      (await saved(awkward, "Out.CSV", { streamIds })).paths.map((path) => basename(path));
    expect(await names([2])).toEqual(["Out.CSV"]);
    expect(await names()).toEqual(
      ["EEG_Größe", "Ticks", "Twin_3", "Twin_4", "__up", "Fine", "Empty", "Events", "Silent"].map(
        (name) => `Out_${name}.CSV`,
      ),
    );
  });

  test("names that differ only in case get files that differ on Windows too", async () => {
    const twins = recordingOf(rampPlan(1, 1), rampPlan(1, 1, { name: "eeg" }));
    const { paths } = await saved(twins, "a.csv");
    expect(paths.map((path) => basename(path))).toEqual(["a_EEG_1.csv", "a_eeg_2.csv"]);
  });

  test.each([...EXACT, ...INEXACT])(
    "a fault in a later stream leaves no .%s",
    async (extension) => {
      const whole = recordingOf(rampPlan(200, 100), rampPlan(200, 100, { name: "GSR" }));
      const failing: Recording = {
        ...whole,
        async *blocks(options) {
          for await (const block of whole.blocks(options)) {
            yield block;
            if (block.streamId === 2) throw new Error("unplugged");
          }
        },
      };
      const folder = scratchFolder();
      const earlier = [`a.${extension}`, `a_EEG.${extension}`];
      for (const name of earlier) writeFileSync(join(folder, name), "earlier");
      await expect(
        saveRecording(failing, join(folder, earlier[0]!), { overwrite: true }),
      ).rejects.toThrow("unplugged");
      expect(readdirSync(folder).sort()).toEqual(earlier);
      for (const name of earlier) expect(readFileSync(join(folder, name), "utf8")).toBe("earlier");
    },
  );

  test("one taken name stops all files", async () => {
    const taken = fileWith("a_Silent.csv", "earlier");
    await expect(saveRecording(awkward, taken.replace("_Silent", ""))).rejects.toThrow(/exists/);
    expect(readdirSync(join(taken, ".."))).toEqual(["a_Silent.csv"]);
  });

  test("what cannot be saved is refused before any recording", async () => {
    const folder = scratchFolder();
    await expect(checkSaveable(join(folder, "a.fif"))).rejects.toThrow(/\.xdf, .*\.xlsx/);
    await expect(checkSaveable(join(folder, "a.h5"), { password: "x" })).rejects.toThrow(/CLIS/);
    await expect(checkSaveable(join(folder, "no", "a.h5"))).rejects.toThrow(/no such file/);
  });

  test.each([...EXACT, ...INEXACT])("progress rises to 1 for .%s", async (extension) => {
    const told: number[] = [];
    const recording = recordingOf(rampPlan(1000, 100));
    await saved(recording, `a.${extension}`, { onProgress: (done) => told.push(done) });
    expect(told).toEqual(told.toSorted((a, b) => a - b));
    expect(told.some((done) => done > 0.3 && done < 0.7)).toBe(true);
    expect(told.slice(-2)).toEqual([0.99, 1]);
  });
});

describe("limits", () => {
  const claiming = (sampleCount: number, channelCount: number): Recording => {
    const small = recordingOf(rampPlan(1, 1));
    const [stream] = small.streams;
    const header = { ...stream!.header, channelCount };
    return { ...small, streams: [{ ...stream!, header, sampleCount }] };
  };

  test("a variable of 2 GiB is refused for MAT, with a way out", async () => {
    await expect(saved(claiming(2 ** 22, 64), "a.mat")).rejects.toThrow(/2.00 GiB.*Write .h5/);
  });

  test("a workbook that would pass 4 GiB is refused at once", async () => {
    await expect(saved(claiming(5e6, 64), "a.xlsx")).rejects.toThrow(/325000000 cells/);
  });

  test("too many channels for a sheet or for EDF are refused", async () => {
    await expect(saved(claiming(1, 16_384), "a.xlsx")).rejects.toThrow(/16385 columns/);
    await expect(saved(claiming(1, 9999), "a.edf")).rejects.toThrow(/up to 9998 channels/);
  });
});

describe("selection", () => {
  const recording = recordingOf(
    rampPlan(50, 10, { channels: ["Fz", "Cz", "a,b"], row: (_, at) => [at, -at, 2 * at] }),
    rampPlan(50, 10, { name: "EEG:aux", times: evenTimes(50, 10, 101) }),
    markerPlan([[100.5, "early"]]),
  );
  const choose = (streams: string[], channels: string[] = []) =>
    chooseChannels(recording.streams, streams, channels);

  test("channels come in the order asked for, by label or index", async () => {
    const { path } = await saved(recording, "a.csv", choose(["EEG"], ["cz,0"]));
    expect(cellsOf(path).slice(0, 3).join(" ")).toBe("time,Cz,Fz 100,0,0 100.1,-1,1");
  });

  test("colons and commas may be part of a name", () => {
    expect(choose(["EEG:aux"])).toEqual({ streamIds: [2], channels: new Map() });
    expect(choose(["#1:a,b"])).toEqual({ streamIds: [1], channels: new Map([[1, [2]]]) });
  });

  test("what is unknown or unclear is refused with what there is", () => {
    expect(() => choose(["ECG"])).toThrow(/contains: #1 "EEG"/);
    expect(() => choose(["EEG:Oz"])).toThrow(/Fz, Cz/);
    expect(() => choose([], ["Cz"])).toThrow(/which stream/);
    expect(() => chooseChannels(awkward.streams, ["Twin"])).toThrow(/#3 "Twin".*#4 "Twin"/);
  });

  test("a span counts from the recording's start, and leaves out its end", async () => {
    const { path } = await saved(recording, "a.xdf", { fromSeconds: 1.1, toSeconds: 1.4 });
    const { streams } = await readAll(path);
    expect(streams.map(({ rows }) => rows.map(([first]) => first))).toEqual([
      [11, 12, 13],
      [1, 2, 3],
      [],
    ]);
  });

  test("a span outside the recording is refused", async () => {
    await expect(saved(recording, "a.xdf", { fromSeconds: 101 })).rejects.toThrow(/lasts 5.900 s/);
    await expect(saved(recording, "a.xdf", { fromSeconds: 2, toSeconds: 1 })).rejects.toThrow(
      /must be later/,
    );
  });
});
