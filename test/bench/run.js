// Runs the benchmarks that are named, or all but the soak. Each is a `NAME.bench.ts` in this folder.
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { resolve } from "node:path";
import { build } from "esbuild";

const SUFFIX = ".bench.ts";
const all = readdirSync("test/bench")
  .filter((file) => file.endsWith(SUFFIX))
  .map((file) => file.slice(0, -SUFFIX.length));
const ON_DEMAND = ["soak"];
const named = process.argv.slice(2);
const chosen = named.length > 0 ? named : all.filter((name) => !ON_DEMAND.includes(name));
const env = {
  ...process.env,
  LSLAPICFG: resolve("test/bench/lsl_api.cfg"),
  // Reading extra certificates would be counted as start-up.
  NODE_EXTRA_CA_CERTS: undefined,
};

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
  const { status } = spawnSync(process.execPath, [outfile], { env, stdio: "inherit" });
  if (status !== 0) process.exitCode = 1;
}
