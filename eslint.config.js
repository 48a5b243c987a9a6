import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import tseslint from "typescript-eslint";
import { noCircles } from "./scripts/lint/no-circles.js";
import { noFlags } from "./scripts/lint/no-flags.js";

// A room imports only from the layers after its own.
const LAYERS = [
  ["test"],
  ["app"],
  ["sync-tests"],
  ["kits"],
  ["bridges", "recorder"],
  ["analysis"],
  ["core"],
];
const ROOMS = LAYERS.slice(1).flat();
const forbiddenTo = (room) =>
  LAYERS.slice(0, LAYERS.findIndex((layer) => layer.includes(room)) + 1)
    .flat()
    .filter((other) => other !== room);
const sourceOf = (rooms) => `{${rooms.join(",")}}/**/*.{ts,tsx}`;
const IMPORT_NODES =
  "ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration";

const importDirection = ROOMS.map((room) => [room, forbiddenTo(room)]).map(([room, others]) => ({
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
    files: ["index.ts", sourceOf(ROOMS)],
    plugins: { driftlock: { rules: { "no-circles": noCircles, "no-flags": noFlags } } },
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-module-boundary-types": "error",
      "@typescript-eslint/switch-exhaustiveness-check": [
        "error",
        { considerDefaultExhaustiveForUnions: true },
      ],
      eqeqeq: "error",
      "driftlock/no-circles": "error",
    },
  },
  {
    files: [sourceOf(ROOMS.filter((room) => room !== "app"))],
    rules: { "driftlock/no-flags": "error" },
  },
  importDirection,
);
