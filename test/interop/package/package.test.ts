import { copyFileSync, existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { ROOT, examplesOf } from "../../docs/examples.js";
import { startProcess } from "../../support/processes.js";
import { scratchFolder } from "../../support/scratch.js";

const INSTALL_MS = 400_000;
// Whatever tried to compile would fail.
const NO_COMPILER = { CC: "false", CXX: "false", MAKE: "false" };

async function run(cwd: string, program: string, ...args: string[]) {
  const { code, stdout, stderr } = await startProcess(program, args, { cwd, env: NO_COMPILER })
    .ended;
  expect(code, `${program} ${args.join(" ")}\n${stdout}${stderr}`).toBe(0);
  return stdout;
}

/** The work tree as a repository of its own, so that packing it leaves our dist/ alone. */
async function snapshot() {
  const folder = scratchFolder();
  const listed = await run(
    ROOT,
    "git",
    "ls-files",
    "-z",
    "--cached",
    "--others",
    "--exclude-standard",
  );
  for (const path of listed.split("\0").filter((path) => path && existsSync(join(ROOT, path)))) {
    mkdirSync(join(folder, path, ".."), { recursive: true });
    copyFileSync(join(ROOT, path), join(folder, path));
  }
  const author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"];
  await run(folder, "git", "init", "--quiet");
  await run(folder, "git", "add", ".");
  await run(folder, "git", ...author, "commit", "--quiet", "--message", "Snapshot");
  return folder;
}

async function install(source: string) {
  const project = scratchFolder();
  writeFileSync(join(project, "package.json"), `{ "type": "module" }`);
  await run(project, "npm", "install", "--prefer-offline", "--no-audit", "--no-fund", source);
  return project;
}

async function expectWorking(project: string) {
  const driftlock = join(project, "node_modules", ".bin", "driftlock");
  const demo = await run(project, driftlock, "demo", "--duration", "8", "--json");
  expect(JSON.parse(demo).verdict).toBe("pass");

  const ui = startProcess(driftlock, ["ui", "--emulate", "--port", "0"], { cwd: project });
  const [url] = await ui.printed(/http:\/\/127\.0\.0\.1:\d+\S*/);
  const page = await (await fetch(url)).text();
  const parts = [...page.matchAll(/(?:src|href)="([^":]+\.(?:js|css))"/g)].map(([, path]) => path);
  expect(parts).not.toEqual([]);
  for (const part of parts) expect((await fetch(new URL(part, url))).status, part).toBe(200);
  expect((await ui.stop()).code).toBe(0);

  for (const { name, code, prints } of examplesOf("api.md")) {
    writeFileSync(join(project, name), code);
    expect(await run(project, process.execPath, name)).toBe(prints);
  }
}

const TYPED_PROGRAM = `
import { checkSync, openRecording, type PairResult } from "driftlock";
const recording = await openRecording("a.xdf");
const result = await checkSync(recording, { test: "square", reference: "A", targets: ["B"] });
export const pairs: PairResult[] = result.pairs;
// @ts-expect-error: there is no such test
await checkSync(recording, { test: "round", reference: "A", targets: ["B"] });
`;

test(
  "the tarball installs with no compiler, runs, and has types",
  async () => {
    const source = await snapshot();
    await run(source, "ln", "-s", join(ROOT, "node_modules"));
    const tarball = (await run(source, "npm", "pack", "--silent")).trim().split("\n").at(-1)!;
    const project = await install(join(source, tarball));
    await expectWorking(project);

    writeFileSync(join(project, "typed.ts"), TYPED_PROGRAM);
    const types = ["--typeRoots", join(ROOT, "node_modules", "@types"), "--types", "node"];
    const flags = ["--strict", "--noEmit", "--module", "nodenext", ...types];
    await run(project, join(ROOT, "node_modules", ".bin", "tsc"), ...flags, "typed.ts");
  },
  INSTALL_MS,
);

// It installs every development tool once more, which takes a minute.
test.runIf(process.env.DRIFTLOCK_GIT_INSTALL)(
  "the package installs from a git URL, and runs",
  async () => expectWorking(await install(`git+${pathToFileURL(await snapshot()).href}`)),
  INSTALL_MS,
);
