import { expect, test } from "vitest";
import { runCli } from "../../../support/processes.js";

const printWith = (change: string) => runCli(["kit", "lightweight", "--print", "--set", change]);

test("--print refuses a setting for a device that the kit lacks", async () => {
  const { code, stdout, stderr } = await printWith("muse.port=COM7");
  expect([code, stdout]).toEqual([2, ""]);
  expect(stderr).toContain('Cannot set "muse.port=COM7"');
});

test("--print says that it leaves out a valid setting", async () => {
  const { code, stdout, stderr } = await printWith("shimmer.port=COM7");
  expect([code, stdout]).toEqual([0, expect.stringContaining("device: shimmer")]);
  expect(stderr).toContain("without the changes of --set");
});
