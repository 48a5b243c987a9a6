// Runs the benchmarks that are named, or all of them. Each is a `NAME.bench.ts` in this folder.
import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { resolve } from "node:path";
import { build } from "esbuild";

const SUFFIX = ".bench.ts";
const all = readdirSync("test/bench")
  .filter((file) => file.endsWith(SUFFIX))
  .map((file) => file.slice(0, -SUFFIX.length));
const chosen = process.argv.length > 2 ? process.argv.slice(2) : all;
const env = { ...process.env, LSLAPICFG: resolve("test/bench/lsl_api.cfg") };

for (const name of chosen) {
  if (!all.includes(name)) {
    console.error(`There is no benchmark "${name}". Choose from: ${all.join(", ")}.`);
    process.exit(2);
  }
  const outfile = `.cache/bench/${name}.js`;
  await build({
    entryPoints: [`test/bench/${name}${SUFFIX}`],
    outfile,
    bundle: true,
    packages: "external",
    format: "esm",
    platform: "node",
  });
  console.log(`\n## ${name}\n`);
  execFileSync(process.execPath, [outfile], { env, stdio: "inherit" });
}
