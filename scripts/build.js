// Compiles the source into dist/, file for file. `--types` adds the declarations.
import { execFileSync } from "node:child_process";
import { chmodSync, existsSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";

const ROOMS = ["app", "bridges", "core", "recorder", "sync-tests"];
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
