// A run is written into a hidden folder, which BIDS programs pass over, and moved into place once it is
// whole. The next call removes what a killed one had begun, or finishes a move that it had started.
import { createHash, randomBytes } from "node:crypto";
import {
  existsSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { hostname } from "node:os";
import { dirname, isAbsolute, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { UserError, codeOf } from "../errors.js";
import { namesIn } from "./run-files.js";

/** Only one folder can have this name, so it also keeps two programs from editing the tables at once. */
const MOVING = ".driftlock-adding";
const STAGED = /^\.driftlock-(\w+-\d+)-\w+\.partial$/;
/** A move takes milliseconds, so one that is this old was given up. */
const ABANDONED_MS = 30_000;
const LOOK_EVERY_MS = 20;

const hostCode = () => createHash("sha1").update(hostname()).digest("hex").slice(0, 8);
const ourProcess = () => `${hostCode()}-${process.pid}`;

/** A process on another computer cannot be seen, and so counts as running. */
function hasEnded(owner: string): boolean {
  const [host, pid] = owner.split("-");
  try {
    if (host === hostCode()) process.kill(Number(pid), 0);
    return false;
  } catch (error) {
    return codeOf(error) === "ESRCH";
  }
}

const remove = (path: string) => rmSync(path, { recursive: true, force: true, maxRetries: 3 });
const readIfThere = (path: string) => (existsSync(path) ? readFileSync(path, "utf8") : undefined);

/** A folder that is new moves in one step. */
function moveInto(from: string, to: string): void {
  for (const name of namesIn(from).sort()) {
    const [source, target] = [join(from, name), join(to, name)];
    if (statSync(source).isDirectory() && existsSync(target)) moveInto(source, target);
    else renameSync(source, target);
  }
}

/** Can be repeated from any point. Without the list of changes, the run had not been accepted yet. */
function finishMove(root: string): void {
  const folder = join(root, MOVING);
  const list = readIfThere(join(folder, "pending"));
  if (list !== undefined) {
    const isInside = (path: string) => path !== "" && !isAbsolute(path) && !path.includes("..");
    for (const paths of list.split("\n").map((line) => line.split("\t"))) {
      const [from = "", to] = paths.map((path) => join(root, path));
      if (!paths.every(isInside) || !existsSync(from)) continue;
      if (to) renameSync(from, to);
      else rmSync(from);
    }
    renameSync(join(folder, "pending"), join(folder, "cleared"));
  }
  if (existsSync(join(folder, "cleared"))) moveInto(join(folder, "files"), root);
  // In one step, since another program may take the name as soon as the folder is empty.
  const spent = stagingPath(root);
  renameSync(folder, spent);
  remove(spent);
}

function stagingPath(root: string): string {
  return join(root, `.driftlock-${ourProcess()}-${randomBytes(4).toString("hex")}.partial`);
}

/** Clears up after killed calls, and waits while another program moves a run in. */
export async function settle(root: string): Promise<void> {
  for (const name of namesIn(root)) {
    const owner = STAGED.exec(name)?.[1];
    if (owner && hasEnded(owner)) remove(join(root, name));
  }
  for (let waitedMs = 0; existsSync(join(root, MOVING)); waitedMs += LOOK_EVERY_MS) {
    const owner = readIfThere(join(root, MOVING, "owner")) ?? "";
    // Our own moves never wait, so one that is seen here has failed.
    if (owner === ourProcess() || hasEnded(owner) || waitedMs > ABANDONED_MS) finishMove(root);
    else await sleep(LOOK_EVERY_MS);
  }
}

interface Changes {
  /** Files to remove or rename first, from the root. */
  removals: readonly string[];
  moves: readonly (readonly [from: string, to: string])[];
  /** Small files that depend on what the dataset holds at that moment. */
  texts: readonly (readonly [path: string, text: string | Buffer])[];
}

/** The files of one run, on their way into a dataset. */
export class Staging {
  /** For scratch files. */
  readonly folder: string;
  /** From the root, with forward slashes. */
  readonly paths: string[] = [];

  constructor(private readonly root: string) {
    this.folder = stagingPath(root);
    mkdirSync(this.folder);
    writeFileSync(join(this.folder, "owner"), ourProcess());
  }

  /** Where to write the file that is to have this path from the root. */
  place(path: string): string {
    this.paths.push(path);
    return makeWay(this.folder, path);
  }

  /** `plan` is called once no other program can change the dataset, and may still refuse. */
  async commit(plan: () => Changes): Promise<void> {
    const moving = join(this.root, MOVING);
    do await settle(this.root);
    while (!this.takeName(moving));
    try {
      const { removals, moves, texts } = plan();
      for (const [path, text] of texts) writeFileSync(makeWay(moving, path), text);
      writeFileSync(
        join(moving, "list"),
        [...removals, ...moves.map((pair) => pair.join("\t"))].join("\n"),
      );
      renameSync(join(moving, "list"), join(moving, "pending"));
    } catch (error) {
      renameSync(moving, this.folder);
      throw error;
    }
    try {
      finishMove(this.root);
    } catch (error) {
      if (!codeOf(error)) throw error;
      throw new UserError(
        `The run could not be moved into ${this.root} (${codeOf(error)}). ` +
          "Close any program that has one of its files open, such as participants.tsv, and " +
          "then add any file to the dataset: this run will be completed first.",
      );
    }
  }

  discard(): void {
    remove(this.folder);
  }

  private takeName(moving: string): boolean {
    try {
      renameSync(this.folder, moving);
      return true;
    } catch (error) {
      // Windows gives EPERM for a name that is taken.
      if (existsSync(moving) || ["ENOTEMPTY", "EEXIST"].includes(codeOf(error) ?? "")) return false;
      throw error;
    }
  }
}

function makeWay(folder: string, path: string): string {
  const staged = join(folder, "files", path);
  mkdirSync(dirname(staged), { recursive: true });
  return staged;
}
