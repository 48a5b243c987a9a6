import { fork, type ChildProcess } from "node:child_process";
import { createInterface } from "node:readline";
import { hostClock, withDeadline } from "../core/clock.js";
import { UserError } from "../core/errors.js";
import type { Notice } from "../recorder/types.js";
import {
  CHILD_VARIABLE,
  type ChildMessage,
  type InputOf,
  type ParentMessage,
  type ResultOf,
  type SettingNames,
  type Task,
  type TaskEnd,
  type UpdateOf,
} from "./protocol.js";

/** Otherwise V8 keeps doubling it in a long run, and each process creeps up by 30 MB. */
const SMALL_YOUNG_HEAP = "--max-semi-space-size=2"; // eslint-disable-line driftlock/no-flags -- it is Node's own
const ANSWER_SECONDS = 10;

/** How to start driftlock's own program. */
export interface Launcher {
  cliPath: string;
  env?: Record<string, string>;
  /** Default: a kit file's keys. */
  settingNames?: SettingNames;
}

export interface ChildOptions<T extends Task> {
  launcher: Launcher;
  /** The task's name, and what it works on. This is its command line, as `ps` shows it. */
  title: readonly [task: string, subject: string];
  input: InputOf<T>;
  onUpdate?: (update: UpdateOf<T>) => void;
  onNotice?: (notice: Notice) => void;
}

/** The parent's side of the protocol: a task in a process of its own, which also stops when we die. */
export class Child<T extends Task> {
  /** Once the process is gone. */
  readonly ended: Promise<TaskEnd<ResultOf<T>>>;
  private readonly process: ChildProcess;
  private readonly awaitingAnswer = new Map<number, (refusal: string | undefined) => void>();
  private lastCommandId = 0;

  constructor({ launcher, title, input, onUpdate, onNotice }: ChildOptions<T>) {
    // What cannot be sent must fail here, before there is a process left waiting for it.
    const start: ParentMessage = { kind: "start", input: structuredClone(input) };
    const child = (this.process = fork(launcher.cliPath, title, {
      env: { ...process.env, ...launcher.env, [CHILD_VARIABLE]: launcher.settingNames ?? "kit" },
      execArgv: [SMALL_YOUNG_HEAP],
      stdio: ["ignore", "ignore", "pipe", "ipc"],
      // Windows ends attached children with their parent, before they can close their files.
      detached: process.platform === "win32",
      // JSON would turn "not known yet", NaN, into null.
      serialization: "advanced",
    }));
    // Only Node itself and vendors' libraries write there.
    if (child.stderr)
      createInterface(child.stderr).on("line", (text) => onNotice?.({ level: "info", text }));
    let end: TaskEnd<ResultOf<T>> | undefined;
    child.on("message", (message: ChildMessage<UpdateOf<T>, ResultOf<T>>) => {
      if (message.kind === "update") onUpdate?.(message.update);
      else if (message.kind === "notice") onNotice?.(message.notice);
      else if (message.kind === "answer") this.awaitingAnswer.get(message.id)?.(message.refusal);
      else end = message;
    });
    this.ended = new Promise((resolve) => {
      child.on("close", (exitCode) => {
        const how = exitCode === null ? "was killed" : `ended with status ${exitCode}`;
        resolve(end ?? { kind: "crash", message: `Its process ${how}.` });
      });
      child.on("error", ({ message }) => {
        if (child.pid === undefined)
          resolve({ kind: "crash", message: `Its process could not be started: ${message}.` });
      });
    });
    this.send(start);
  }

  get pid(): number | undefined {
    return this.process.pid;
  }

  async command(command: unknown): Promise<void> {
    const id = ++this.lastCommandId;
    const answer = new Promise<string | undefined>((resolve) =>
      this.awaitingAnswer.set(id, resolve),
    );
    this.send({ kind: "command", id, command });
    const noAnswer = () =>
      new UserError("The device's process did not answer. Try again once it is streaming.");
    const refusal = await withDeadline(hostClock, ANSWER_SECONDS, answer, noAnswer).finally(() =>
      this.awaitingAnswer.delete(id),
    );
    if (refusal) throw new UserError(refusal);
  }

  /** Asks it to stop. With `patienceSeconds`, it is killed if it has not by then. */
  stop(patienceSeconds?: number): Promise<unknown> {
    this.send({ kind: "stop" });
    if (patienceSeconds === undefined) return this.ended;
    return this.ended.finally(hostClock.after(patienceSeconds, () => this.process.kill("SIGKILL")));
  }

  /** A message to a child that has just died is dropped: `ended` tells of that. */
  private send(message: ParentMessage): void {
    if (this.process.connected) this.process.send(message, () => undefined);
  }
}
