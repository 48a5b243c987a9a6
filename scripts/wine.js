// Sets up Windows' own node.exe under Wine, in .cache/windows. See docs/install.md.
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const NODE_VERSION = "20.20.0";
const PYLSL_VERSION = "1.18.6";
/** How long Wine's server outlives its last program. Starting it anew takes seconds. */
const SERVER_LINGER_SECONDS = 60;

const ROOT = fileURLToPath(new URL("..", import.meta.url));
const CACHE = join(ROOT, ".cache", "windows");
const PACKAGES = join(CACHE, "packages");
export const PREFIX = join(CACHE, "prefix");
export const NODE_EXE = join(CACHE, `node-${NODE_VERSION}`, "node.exe");
const PYLSL = join(CACHE, `pylsl-${PYLSL_VERSION}`);
export const LSL_DLL = join(PYLSL, "pylsl", "lib", "lsl.dll");

const locked = JSON.parse(readFileSync(join(ROOT, "package-lock.json"), "utf8")).packages;
const lockOf = (name) => locked[`node_modules/${name}`];
const folderOf = (name) => join(PACKAGES, `${name.replace("/", "+")}@${lockOf(name).version}`);

/** Wine shows this computer's files as the drive Z. */
export function windowsPath(path) {
  return `Z:${path.replaceAll("/", "\\")}`;
}

const WINDOWS_BUILDS = {
  product: ["@koromix/koffi-win32-x64"],
  vitest: ["@esbuild/win32-x64", "@rolldown/binding-win32-x64-msvc", "lightningcss-win32-x64-msvc"],
};

export function wineEnv() {
  const { NODE_EXTRA_CA_CERTS, DISPLAY, WAYLAND_DISPLAY, ...env } = process.env; // eslint-disable-line no-unused-vars
  return {
    ...env,
    WINEPREFIX: PREFIX,
    WINEDEBUG: "-all",
    // No offer to download .NET or a browser, no entries in this computer's menus, no debugger.
    WINEDLLOVERRIDES: "mscoree,mshtml,winemenubuilder.exe,winedbg.exe=",
    DBUS_SYSTEM_BUS_ADDRESS: `unix:path=${join(CACHE, "no-bus")}`,
    LC_ALL: "C.UTF-8",
    // node_modules has only this system's native builds.
    NODE_PATH: Object.values(WINDOWS_BUILDS)
      .flat()
      .map((name) => windowsPath(folderOf(name)))
      .join(";"),
    NODE_OPTIONS: `--require "Z:${join(ROOT, "test/windows/preload.cjs")}"`,
  };
}

function run(program, args, options) {
  try {
    return execFileSync(program, args, { encoding: "utf8", stdio: "pipe", ...options });
  } catch (error) {
    if (error.code !== "ENOENT") throw error;
    throw new Error(`The Windows tests need ${program}: see docs/install.md.`, { cause: error });
  }
}

/** Wine's background programs would hold a pipe open. */
const runWine = (program, ...args) => run(program, args, { env: wineEnv(), stdio: "ignore" });

/** An interrupted download leaves nothing under the final name. */
function provide(folder, fill) {
  if (existsSync(folder)) return;
  const partial = `${folder}.partial`;
  rmSync(partial, { recursive: true, force: true });
  mkdirSync(PACKAGES, { recursive: true });
  fill(partial);
  renameSync(partial, folder);
}

function providePackage(name) {
  const { version, integrity } = lockOf(name);
  provide(folderOf(name), (folder) => {
    mkdirSync(join(folder, name), { recursive: true });
    const [packed] = JSON.parse(
      run("npm", ["pack", "--json", `${name}@${version}`], { cwd: folder }),
    );
    if (packed.integrity !== integrity) throw new Error(`${name} differs from the lockfile's.`);
    run("tar", ["-xzf", packed.filename, "-C", name, "--strip-components=1"], { cwd: folder });
  });
}

/** Programs written in Rust take random numbers from a library that Wine 8 lacks. */
function provideProcessPrng() {
  const library = join(PREFIX, "drive_c/windows/system32/bcryptprimitives.dll");
  if (existsSync(library)) return;
  const definition = join(CACHE, "bcryptprimitives.def");
  writeFileSync(definition, "EXPORTS\nProcessPrng = advapi32.SystemFunction036\n");
  run("ld", ["-m", "i386pep", "--shared", "-e", "0", "-o", library, definition]);
}

/** Ends the processes of our own prefix, and no others. */
export function stopWine() {
  for (const option of ["-k", "-w"])
    spawnSync("wineserver", [option], { env: wineEnv(), stdio: "ignore" });
}

export function startWine({ withVitest = false } = {}) {
  provide(join(NODE_EXE, ".."), (folder) =>
    run("micromamba", [
      ...["create", "--yes", "--prefix", folder, "--platform", "win-64", "--no-deps"],
      ...["--override-channels", "--channel", "conda-forge", `nodejs=${NODE_VERSION}`],
    ]),
  );
  provide(PYLSL, (folder) =>
    run("python3", [
      ...["-m", "pip", "install", "--target", folder, "--platform", "win_amd64", "--no-deps"],
      ...["--only-binary", ":all:", `pylsl==${PYLSL_VERSION}`],
    ]),
  );
  WINDOWS_BUILDS.product.forEach(providePackage);

  stopWine();
  const whole = join(PREFIX, "is-whole");
  if (!existsSync(whole)) rmSync(PREFIX, { recursive: true, force: true });
  mkdirSync(PREFIX, { recursive: true });
  runWine("wineserver", `-p${SERVER_LINGER_SECONDS}`);
  // Node refuses Wine's default, Windows 7.
  runWine("wine", "winecfg", "-v", "win10");
  writeFileSync(whole, "");

  if (!withVitest) return;
  WINDOWS_BUILDS.vitest.forEach(providePackage);
  provideProcessPrng();
}
