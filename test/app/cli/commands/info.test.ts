import { expect, test } from "vitest";
import * as x from "../../../core/formats/xdf/bytes.js";
import { runCli } from "../../../support/processes.js";
import { scratchPath } from "../../../support/scratch.js";

const COUNTER = "<channels><channel><label>Counter</label></channel></channels>";

test("info --json gives the contract's fields, and tells what each jump was", async () => {
  const runs = [x.counting(1, 0, 100), x.counting(1, 200, 300), x.counting(1, 300, 400, 13)];
  const headers = [x.header(1, { desc: COUNTER }), x.header(7, { name: "empty" })];
  const path = x.saved(x.xdf(...headers, ...runs, x.offset(1, 10, 5)));
  const { code, stdout } = await runCli(["info", path, "--json", "--jumps"]);
  expect(code).toBe(0);
  const basics = { type: "EEG", format: "double64", channels: 1, nominalRate: 100 };
  expect(JSON.parse(stdout)).toMatchObject({
    format: "xdf",
    streams: [
      { ...basics, id: 1, name: "s1", samples: 300, first: 15, last: expect.closeTo(21.99, 9) },
      { ...basics, id: 7, samples: 0, first: null, last: null, effectiveRate: null },
    ],
    jumps: [
      { sample: 100, counterStep: 101, cause: "samples lost" },
      { sample: 200, counterStep: 1, cause: "stamps wrong" },
    ],
    warnings: expect.arrayContaining([expect.stringContaining("no footer")]),
  });
});

test("repair says what was lost, and a stream's name stays text", async () => {
  const header = x.header(1, { name: "a\n\u009b2Jb" });
  const path = x.saved(x.xdf(header, x.counting(1, 0, 10).subarray(0, -4)));
  const { code, stdout } = await runCli(["repair", path, scratchPath("whole.xdf")]);
  expect(code).toBe(0);
  expect(stdout).toMatch(/the last 13 bytes are unreadable.*a\\u000a\\u009b2Jb +9 +unknown/s);
  expect(stdout).not.toMatch(/a\n|\u009b/);
});
