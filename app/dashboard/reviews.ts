import { readFile, stat, writeFile } from "node:fs/promises";
import { UserError, messageOf } from "../../core/errors.js";
import { exists, explainFileError } from "../../core/files.js";
import { writeWhole } from "../../core/output-files.js";
import { VERSION } from "../../core/version.js";
import type { Context } from "./context.js";
import type { DashboardState, Review, StudyEntry } from "./state.js";
import type { Takes } from "./take.js";
import { runJob } from "./work/run-job.js";

/** All but the folders that hold tests, captures and copies. */
const STUDY_FILE = /^(?!(bids|exports|reports|sync|arduino|attention)\/)/;

type Outcome = Pick<StudyEntry, "review" | "failure">;

/** The quality reports of the study's recordings. Each is made once, and kept under `reports/`. */
export class Reviews {
  state: DashboardState["reviewing"] = { revision: 0, fractionDone: 0 };
  /** By name. `version` tells whether it is still that file's. */
  private readonly known = new Map<string, { version: string; outcome: Outcome }>();
  private readonly stopping = new AbortController();
  private turn: Promise<unknown> = Promise.resolve();
  private backlog: string[] = [];
  private isCatchingUp = false;

  constructor(
    private readonly context: Context,
    private readonly takes: Takes,
  ) {}

  /** Newest first. Those with no report yet are checked one by one, while nothing is being recorded. */
  async list(): Promise<{ recordings: StudyEntry[]; isCut: boolean }> {
    const { files, isCut } = await this.context.folder.list(STUDY_FILE);
    const recordings: StudyEntry[] = [];
    for (const file of files) {
      if (file.isRecording && !this.isBeingWritten(file.path))
        recordings.push({ ...file, ...(await this.stored(file.path).catch(() => undefined)) });
    }
    this.backlog = recordings
      .filter((each) => !each.review && !each.failure)
      .map(({ path }) => path);
    void this.catchUp();
    return { recordings, isCut };
  }

  async review(name: string): Promise<Review> {
    if (this.isBeingWritten(name))
      throw new UserError(`${name} is still being recorded. Stop the recording first.`);
    const stored = await this.stored(name);
    const { review, failure } = stored?.review ? stored : await this.inTurn(name);
    if (!review) throw new UserError(failure ?? "");
    return review;
  }

  stop(): void {
    this.stopping.abort();
  }

  private isBeingWritten(name: string): boolean {
    return Object.values(this.takes.status()).some(
      ({ isActive, path, status }) => isActive && [path, status?.path].includes(name),
    );
  }

  private async versionOf(name: string): Promise<string> {
    const { size, mtimeMs } = await stat(await this.context.folder.pathOf(name)).catch(
      (error: unknown) => {
        throw explainFileError(error, "read", name);
      },
    );
    return `${VERSION} ${size} ${mtimeMs}`;
  }

  private async stored(name: string): Promise<Outcome | undefined> {
    const version = await this.versionOf(name);
    const known =
      this.known.get(name)?.version === version ? this.known.get(name)!.outcome : undefined;
    if (known?.failure) return known;
    if (!(await exists(await this.context.folder.pathOf(`reports/${name}.html`)))) return undefined;
    if (known) return known;
    try {
      const text = await readFile(await this.context.folder.pathOf(`reports/${name}.json`), "utf8");
      const saved = JSON.parse(text) as { version: string; review: Review };
      if (saved.version !== version) return undefined;
      this.known.set(name, { version, outcome: { review: saved.review } });
      return { review: saved.review };
    } catch {
      // It is only a copy, and is made again.
      return undefined;
    }
  }

  private async catchUp(): Promise<void> {
    if (this.isCatchingUp) return;
    this.isCatchingUp = true;
    while (this.backlog.length > 0 && !this.takes.isAnyActive && !this.stopping.signal.aborted)
      await this.inTurn(this.backlog.shift()!).catch(() => undefined);
    this.isCatchingUp = false;
  }

  private inTurn(name: string): Promise<Outcome> {
    const outcome = this.turn.then(async () => {
      const stored = await this.stored(name);
      return stored?.review ? stored : this.assess(name);
    });
    this.turn = outcome.catch(() => undefined);
    return outcome;
  }

  private async assess(name: string): Promise<Outcome> {
    const { folder } = this.context;
    const version = await this.versionOf(name);
    const { revision } = this.state;
    const state = (this.state = { revision, path: name, fractionDone: 0 });
    let outcome: Outcome;
    try {
      const report = `reports/${name}.html`;
      const input = { path: await folder.pathOf(name), reportPath: await folder.prepare(report) };
      const onUpdate = ({ fractionDone = 0 }) => (state.fractionDone = fractionDone);
      const found = await runJob(this.context, "assess", input, {
        signal: this.stopping.signal,
        onUpdate,
      });
      const findings = found.findings.map((each) => ({ ...each, text: folder.shorten(each.text) }));
      outcome = { review: { ...found, findings, report } };
      const text = JSON.stringify({ version, ...outcome });
      await writeWhole(await folder.pathOf(`reports/${name}.json`), { overwrite: true }, (path) =>
        writeFile(path, text),
      );
    } catch (error) {
      outcome = { failure: folder.shorten(messageOf(error)) };
    }
    this.known.set(name, { version, outcome });
    this.state = { revision: revision + 1, fractionDone: 0 };
    return outcome;
  }
}
