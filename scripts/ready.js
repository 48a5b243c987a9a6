// Makes a bare clone runnable: installs if the lockfile asks for something absent, then builds.
import { execFileSync, execSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";

const readPackages = (path) => JSON.parse(readFileSync(path, "utf8")).packages;

function isInstalled() {
  const record = "node_modules/.package-lock.json";
  if (!existsSync(record)) return false;
  const installed = readPackages(record);
  return Object.entries(readPackages("package-lock.json")).every(
    ([path, { version, optional, devOptional }]) =>
      path === "" || optional || devOptional || installed[path]?.version === version,
  );
}

// Standard output stays clean for `npm start -- --json`.
const stdio = ["ignore", process.stderr, process.stderr];
if (isInstalled()) execFileSync(process.execPath, ["scripts/build.js"], { stdio });
else execSync("npm ci --include=dev", { stdio });
