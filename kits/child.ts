import { fork, type ChildProcess } from "node:child_process";
import { createInterface } from "node:readline";
import { hostClock } from "../core/clock.js";

/** Otherwise V8 keeps doubling it in a long run, and each process creeps up by 30 MB. */
const SMALL_YOUNG_HEAP = "--max-semi-space-size=2";

/** How to start driftlock's own command line. */
export interface Launcher {
  cliPath: string;
  env?: Record<string, string>;
}

export interface ChildListener<Message> {
  onMessage(message: Message): void;
  /** Each line of its standard error. */
  onLine(line: string): void;
}

export interface ChildEnd {
  /** Null if a signal ended it. */
  exitCode: number | null;
  stdout: string;
}

/** A driftlock command in a process of its own. It stops when its channel closes, so also when we die. */
export class Child<Message> {
  readonly ended: Promise<ChildEnd>;
  private readonly process: ChildProcess;

  constructor(launcher: Launcher, args: string[], listener: ChildListener<Message>) {
    this.process = fork(launcher.cliPath, args, {
      env: { ...process.env, ...launcher.env },
      execArgv: [SMALL_YOUNG_HEAP],
      stdio: ["ignore", "pipe", "pipe", "ipc"],
      // Windows ends attached children with their parent, before they can close their files.
      detached: process.platform === "win32",
      // JSON would turn "not known yet", NaN, into null.
      serialization: "advanced",
    });
    const { stdout, stderr } = this.process;
    let printed = "";
    stdout?.setEncoding("utf8").on("data", (text: string) => (printed += text));
    if (stderr) createInterface({ input: stderr }).on("line", (line) => listener.onLine(line));
    this.process.on("message", (message) => listener.onMessage(message as Message));
    // Node emits no `close` for a child whose channel the parent closed, so its parts are awaited.
    const drained = [stdout, stderr].map(
      (stream) => new Promise((resolve) => stream?.once("close", resolve)),
    );
    this.ended = new Promise((resolve) => {
      this.process.once(
        "exit",
        (exitCode) => void Promise.all(drained).then(() => resolve({ exitCode, stdout: printed })),
      );
      this.process.on("error", (error) => {
        listener.onLine(`error: ${error.message}`);
        if (this.process.pid === undefined) resolve({ exitCode: null, stdout: "" });
      });
    });
  }

  get pid(): number | undefined {
    return this.process.pid;
  }

  /** A message to a child that has just died is dropped: `ended` tells of that. */
  send(message: object | string): void {
    if (this.process.connected) this.process.send(message, () => undefined);
  }

  /** Asks it to stop, and kills it if it has not after `patienceSeconds`. */
  stop(patienceSeconds: number): Promise<ChildEnd> {
    if (this.process.connected) this.process.disconnect();
    const cancel = hostClock.after(patienceSeconds, () => this.process.kill("SIGKILL"));
    return this.ended.finally(cancel);
  }
}
