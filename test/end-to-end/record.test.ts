import { rmSync } from "node:fs";
import { dirname } from "node:path";
import { expect, test } from "vitest";
import { load } from "../core/formats/xdf/bytes.js";
import { transportForTest } from "../core/lsl/helpers.js";
import { countingOutlet, countsUp } from "../recorder/senders.js";
import { runCli, startCli } from "../support/processes.js";
import { scratchPath } from "../support/scratch.js";

test.skipIf(process.platform === "win32")(
  "a refused mark and a dead signal end with a non-zero status, and a deleted folder costs nothing",
  async () => {
    const path = scratchPath("p01.xdf");
    const outlet = await countingOutlet(await transportForTest(), { name: "EEG" });
    const flags = ["--stream", "EEG", "--markers", "0", "--marker-control", "--timeout", "90"];
    const recorder = startCli(["record", path, ...flags]);
    const [, port] = await recorder.printed(/Markers on 127\.0\.0\.1:(\d+)/);
    await recorder.printed(/Waiting for the marker/);
    expect((await runCli(["mark", "early", "--port", port])).code).toBe(2);
    expect((await runCli(["mark", "__start", "--port", port])).code).toBe(0);
    expect((await runCli(["mark", "go", "--port", port])).code).toBe(0);
    await outlet.close();
    // Each rescue waits for the next check, so three take longer than a sender may end early.
    for (let time = 1; time <= 3; time++) {
      rmSync(dirname(path), { recursive: true });
      await recorder.printed(new RegExp(`(saved again[^]*){${time}}`));
    }
    const { code, stdout } = await recorder.stop("SIGINT");
    expect([code, stdout]).toEqual([1, expect.stringMatching(/Incomplete: .*"EEG"[^]*Saved/)]);
    const file = await load(path);
    expect(file.isDamaged).toBe(false);
    expect(file.named("EEG").values).toSatisfy(countsUp);
  },
);
