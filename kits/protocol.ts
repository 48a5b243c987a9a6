// What a parent and its child process say to each other. A child runs one task, and then ends.
import type { Notice } from "../recorder/types.js";

/** Set in a child's environment, to how its messages are to name settings. */
export const CHILD_VARIABLE = "DRIFTLOCK_CHILD";

/** As the command line's flags, a kit file's keys or the dashboard's fields. */
export type SettingNames = "flags" | "kit" | "page";

export interface TaskContext<Update> {
  /** Aborts when the parent asks, or dies. */
  signal: AbortSignal;
  update: (update: Update) => void;
  notify: (text: string, level?: Notice["level"]) => void;
  /** Throwing refuses a command. */
  onCommand: (obey: (command: unknown) => void | Promise<void>) => void;
}

export type Task = (input: never, context: TaskContext<unknown>) => Promise<unknown>;
export type InputOf<T extends Task> = Parameters<T>[0];
export type UpdateOf<T extends Task> = Parameters<Parameters<T>[1]["update"]>[0];
export type ResultOf<T extends Task> = Awaited<ReturnType<T>>;

export type TaskEnd<Result> =
  | { kind: "result"; result: Result; wasStopped: boolean }
  /** A `UserError`. */
  | { kind: "refusal"; message: string }
  /** A fault of our own, or the death of the process. */
  | { kind: "crash"; message: string };

export type ParentMessage =
  | { kind: "start"; input: unknown }
  | { kind: "command"; id: number; command: unknown }
  | { kind: "stop" };

export type ChildMessage<Update = unknown, Result = unknown> =
  | { kind: "update"; update: Update }
  | { kind: "notice"; notice: Notice }
  | { kind: "answer"; id: number; refusal?: string }
  | TaskEnd<Result>;
