import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import tseslint from "typescript-eslint";

// Imports run one way: app → sync-tests → bridges, recorder → core.
const FORBIDDEN_IMPORTS = {
  core: ["app", "sync-tests", "bridges", "recorder", "test"],
  bridges: ["app", "sync-tests", "recorder", "test"],
  recorder: ["app", "sync-tests", "bridges", "test"],
  "sync-tests": ["app", "test"],
  app: ["test"],
};
const IMPORT_NODES =
  "ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration";

const importDirection = Object.entries(FORBIDDEN_IMPORTS).map(([room, others]) => ({
  files: [`${room}/**`],
  rules: {
    "no-restricted-syntax": [
      "error",
      {
        selector: `:matches(${IMPORT_NODES})[source.value=/^(\\.\\.\\u002F)+(${others.join("|")})\\u002F/]`,
        message: `${room}/ must not import from ${others.join(", ")}: see docs/architecture.md.`,
      },
    ],
  },
}));

export default defineConfig(
  { ignores: ["dist", ".venv", ".cache"] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ["**/*.{ts,tsx}"], extends: [tseslint.configs.recommended] },
  {
    files: ["index.ts", "{analysis,app,bridges,core,kits,recorder,sync-tests}/**/*.{ts,tsx}"],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-module-boundary-types": "error",
      "@typescript-eslint/switch-exhaustiveness-check": [
        "error",
        { considerDefaultExhaustiveForUnions: true },
      ],
      eqeqeq: "error",
    },
  },
  importDirection,
);
