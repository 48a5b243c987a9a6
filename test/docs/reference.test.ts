import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { ROOT } from "./examples.js";

test("the reference pages and the kit schema match the source", () => {
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    ["scripts/reference.js", "--check"],
    { cwd: ROOT, encoding: "utf8" },
  );
  expect({ status, stdout, stderr }).toEqual({ status: 0, stdout: "", stderr: "" });
});
