import { readdirSync } from "node:fs";
import { dirname } from "node:path";
import { expect, test } from "vitest";
import { CLI_PATH, runCli, startProcess } from "../../support/processes.js";
import { saved } from "./xdf/bytes.js";

const table = () => saved("time,Cz\n0,1\n0.1,2\n0.2,3\n", "in.csv");

test("a heap that is too small for HDF5 gives a message", async () => {
  const input = table();
  const env = { NODE_OPTIONS: "--max-old-space-size=16" };
  const result = await runCli(["convert", input, `${input}.h5`], { env });
  expect(result).toMatchObject({ code: 2, stderr: expect.stringMatching(/heap of 32 MB.*is 16/) });
});

test.runIf(process.platform === "linux")("too little address space gives a message", async () => {
  const input = table();
  const command = [process.execPath, CLI_PATH, "convert", input, `${input}.h5`];
  const result = await startProcess("sh", ["-c", 'ulimit -v 4000000; exec "$@"', "sh", ...command])
    .ended;
  // Newer versions of Node may do without the reservation.
  if (result.code === 0) return expect(readdirSync(dirname(input))).toContain("in.csv.h5");
  expect(result).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/^error: .*ulimit -v.*\n$/),
  });
  expect(readdirSync(dirname(input))).toEqual(["in.csv"]);
});
