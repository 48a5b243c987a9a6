import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { describe, expect, test } from "vitest";
import { median } from "../../../core/statistics.js";
import { channelsOf } from "../../../core/stream/channels.js";
import { bridgeForTest, channelOf, listenTo, stampsOf } from "../../support/bridges.js";
import { startCli } from "../../support/processes.js";
import { scratchPath } from "../../support/scratch.js";
import { until } from "../../support/wait.js";

function compile(...definitions: string[]) {
  const library = scratchPath("stand-in.so");
  const source = fileURLToPath(new URL("stand-in.c", import.meta.url));
  execFileSync("cc", ["-shared", "-fPIC", "-pthread", ...definitions, "-o", library, source]);
  return library;
}

// The stand-in shares the host's monotonic clock, which is Node's own only on Linux.
describe.runIf(process.platform === "linux")("through a library with a thread of its own", () => {
  test.each([
    ["REDn", [], {}, 13],
    ["REDn-by-address", [], { host: "127.0.0.1" }, 13],
    ["older-RED", ["-DLOCAL_CODE=100"], {}, 13],
    ["slow-clock", ["-DBLANK_CLOCK_CALLS=3"], {}, 13],
    ["myGaze", ["-DMYGAZE"], { route: "mygaze-api" }, 0],
  ])("%s gives every field, stamped when it was taken", async (name, flags, more, plane) => {
    const settings = { library: compile(...flags), ...more };
    const { bridge } = await bridgeForTest("smi", { name, settings });
    const stream = await listenTo(name);
    await stream.untilSamples(60);
    await bridge.stop();
    const fields = Array.from(stream.blocks[0].values.slice(1, 13) as Float32Array);
    expect(fields).toEqual([2, 7, 8, 3, 9, 4, 5, 6, 10, 11, 12, plane]);
    expect(stream.spec.nominalRateHz).toBe(60);
    expect(channelsOf(stream.spec)[4].unit).toBe("millimeters");
    const taken = channelOf(stream, 0);
    const errors = stampsOf(stream).map((stamp, index) => Math.abs((stamp % 60) - taken[index]));
    // Each sample arrives 0.4 s late.
    expect(median(errors)).toBeLessThan(0.1);
  });

  test("a clock that answers only later is used from then on", async () => {
    const settings = { library: compile("-DBLANK_CLOCK_CALLS=21") };
    const { notices } = await bridgeForTest("smi", { settings });
    await until(() => notices.some((text) => text.includes("now reports its time")));
    expect(notices[0]).toContain("does not report its time yet");
  });

  test("a tracker that falls silent is connected again", async () => {
    const settings = { library: compile("-DSAMPLE_LIMIT=60") };
    const { bridge } = await bridgeForTest("smi", { settings });
    await until(() => bridge.status().reconnections >= 1);
    expect(bridge.status().timing?.lostSamples).toBeGreaterThan(2 * 60);
  });

  test("a missing server is waited for, and a missing licence ends the bridge", async () => {
    const failWith = (code: number) =>
      bridgeForTest("smi", { settings: { library: compile(`-DCONNECT_CODE=${code}`) } });
    const { bridge } = await failWith(104);
    expect(await until(() => bridge.status().problem)).toContain("Start iViewRED");
    await expect((await failWith(250)).bridge.ended).rejects.toThrow("licence");
  });

  test("the command ends cleanly while callbacks are coming", async () => {
    const bridge = startCli(["bridge", "smi", "--library", compile()]);
    await bridge.printed(/Streaming/);
    expect((await bridge.stop()).code).toBe(0);
  });
});
