import { ESLint } from "eslint";
import { configs } from "typescript-eslint";
import { expect, test } from "vitest";

const eslint = new ESLint({ overrideConfig: [configs.disableTypeChecked] });

test.each([
  ["core/a.ts", `export { a } from "../bridges/a.js";`, false],
  ["bridges/x/a.ts", `export const a = import("../../recorder/a.js");`, false],
  ["recorder/a.ts", `import "../bridges/a.js";`, false],
  ["sync-tests/a.ts", `import "../app/a.js";`, false],
  ["analysis/a.ts", `import "../bridges/a.js";`, false],
  ["bridges/a.ts", `import "../kits/a.js";`, false],
  ["kits/a.ts", `import "../sync-tests/a.js";`, false],
  ["kits/a.ts", `import "../analysis/a.js";`, true],
  ["sync-tests/a.ts", `import "../recorder/a.js";`, true],
])("imports run one way: in %s, %s is allowed: %s", async (filePath, code, isAllowed) => {
  const [{ messages }] = await eslint.lintText(code, { filePath });
  expect(messages.map(({ ruleId }) => ruleId)).toEqual(isAllowed ? [] : ["no-restricted-syntax"]);
});

test.each([
  [
    "core/errors.ts",
    `export type { OutputOptions } from "./output-files.js";`,
    ["driftlock/no-circles"],
  ],
  ["core/a.ts", `export const remedy = "Add --force.";`, ["driftlock/no-flags"]],
  ["app/a.ts", `export const remedy = "Add --force.";`, []],
])("circles, and flags outside app, are refused: in %s, %s", async (filePath, code, rules) => {
  const [{ messages }] = await eslint.lintText(code, { filePath });
  expect(messages.map(({ ruleId }) => ruleId)).toEqual(rules);
});
