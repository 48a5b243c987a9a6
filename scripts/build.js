// Compiles the source into dist/, file for file, and bundles the dashboard's page.
// `--types` adds the declarations.
import { execFileSync } from "node:child_process";
import { chmodSync, existsSync, readFileSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";

const ROOMS = ["analysis", "app", "bridges", "core", "kits", "recorder", "sync-tests"];
const PAGE = join("app", "dashboard", "page");

const sources = ROOMS.filter((room) => existsSync(room))
  .flatMap((room) => readdirSync(room, { recursive: true }).map((file) => join(room, file)))
  .filter((file) => file.endsWith(".ts") && !file.endsWith(".d.ts") && !file.startsWith(PAGE));

const withTypes = process.argv.includes("--types");
if (withTypes) rmSync("dist", { recursive: true, force: true });

await build({
  entryPoints: ["index.ts", ...sources],
  outdir: "dist",
  outbase: ".",
  format: "esm",
  platform: "node",
  target: "node20",
});
chmodSync("dist/app/cli/main.js", 0o755);

// The page carries its libraries, and so their licences, in order to work offline.
const licences = ["preact", "uplot"].map(
  (name) => `/*! ${name}\n${readFileSync(join("node_modules", name, "LICENSE"), "utf8")}*/`,
);
await build({
  entryPoints: ["main.tsx", "main.css", "index.html", "icon.svg"].map((file) => join(PAGE, file)),
  outdir: join("dist", PAGE),
  bundle: true,
  minify: true,
  format: "esm",
  target: "es2022",
  loader: { ".html": "copy", ".svg": "copy" },
  footer: { js: licences.join("\n") },
});

if (withTypes) {
  const flags = ["--declaration", "--emitDeclarationOnly", "--noCheck", "--incremental", "false"];
  execFileSync(
    process.execPath,
    ["node_modules/typescript/bin/tsc", ...flags, "--tsBuildInfoFile", "null"],
    {
      stdio: "inherit",
    },
  );
}
