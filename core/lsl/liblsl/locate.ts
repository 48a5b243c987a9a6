import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";

const FILE_NAME = /^(liblsl.*\.(so[.\d]*|dylib)|(lib)?lsl(64)?\.dll)$/;
const SYSTEM_NAMES: Partial<Record<NodeJS.Platform, string[]>> = {
  win32: ["lsl.dll", "liblsl64.dll"],
  darwin: [
    "liblsl.dylib",
    "/opt/homebrew/lib/liblsl.dylib",
    "/usr/local/lib/liblsl.dylib",
    "/opt/homebrew/Frameworks/lsl.framework/lsl",
    "/Library/Frameworks/lsl.framework/lsl",
  ],
};
const UNIX_NAMES = ["liblsl.so", "liblsl.so.2", "/usr/local/lib/liblsl.so"];

function entriesOf(folder: string, pattern: RegExp): string[] {
  const isFolder = existsSync(folder) && statSync(folder).isDirectory();
  const names = isFolder ? readdirSync(folder).filter((name) => pattern.test(name)) : [];
  return names.sort().map((name) => join(folder, name));
}

/** The copies in a Python environment: pylsl's own, and conda's. */
export function librariesInPython(prefix: string): string[] {
  const packages = [join(prefix, "Lib"), ...entriesOf(join(prefix, "lib"), /^python/)];
  return [
    ...packages.map((folder) => join(folder, "site-packages", "pylsl", "lib")),
    join(prefix, "lib"),
    join(prefix, "Library", "bin"),
  ].flatMap((folder) => entriesOf(folder, FILE_NAME));
}

/** What to try to load, in order. DRIFTLOCK_LIBLSL, a file or its folder, rules out the rest. */
export function libraryCandidates(env: NodeJS.ProcessEnv): string[] {
  const named = env.DRIFTLOCK_LIBLSL;
  if (named) {
    const inFolder = entriesOf(named, FILE_NAME);
    return inFolder.length > 0 ? inFolder : [named];
  }
  const prefixes = [env.VIRTUAL_ENV, env.CONDA_PREFIX].filter((prefix) => prefix !== undefined);
  return [
    ...(env.PYLSL_LIB ? [env.PYLSL_LIB] : []),
    ...(SYSTEM_NAMES[process.platform] ?? UNIX_NAMES),
    ...prefixes.flatMap(librariesInPython),
  ];
}
