import type { Socket } from "node:net";
import { hostClock } from "../../core/clock.js";
import { UserError, messageOf } from "../../core/errors.js";
import { LOOPBACK } from "../../core/network.js";
import { serveLines, type Listener } from "../line-server.js";
import type { Notice } from "../types.js";
import { LABEL_NAMES, type Naming } from "./paths.js";
import type { RecordingSeries } from "./controller.js";

/** LabRecorder's answer to every line: two bytes, with no line end. */
const OK = "OK";
const MAX_WAITING_COMMANDS = 1000;
const NAMING_OPTIONS = ["root", "template", ...LABEL_NAMES] as const;

export type RemoteTarget = Pick<
  RecordingSeries,
  "start" | "stop" | "select" | "selectNone" | "rename" | "mark" | "status"
>;

type Warn = (text: string) => void;

/** The `{option:value}` pairs of a `filename` command. Undefined if it is cut off, or has none. */
function parseNaming(text: string, warn: Warn): Naming | undefined {
  const naming: Naming = {};
  const pairs = text.split("}");
  const unclosed = pairs.pop()!;
  for (const pair of pairs) {
    const [, name = pair.trim().slice(0, 40), value = ""] = /\{(\w+):(.*)/s.exec(pair) ?? [];
    const option = NAMING_OPTIONS.find((known) => known === name.toLowerCase());
    if (!option) warn(`The remote option "${name}" is unknown, and is ignored.`);
    // As LabRecorder does, so that scripts find their files where they always did.
    else
      naming[option] = option === "template" || option === "modality" ? value.toLowerCase() : value;
  }
  if (unclosed.includes("{") || Object.keys(naming).length === 0) return undefined;
  // MATLAB and Python may print a whole number with spaces or decimals.
  naming.run &&= naming.run.trim().replace(/\.0*$/, "");
  if (naming.template && !naming.template.endsWith(".xdf")) naming.template += ".xdf";
  if (naming.template === "") naming.template = undefined;
  return naming;
}

async function obey(controller: RemoteTarget, line: string, warn: Warn): Promise<string> {
  const [, word = "", rest = ""] = /^(select(?=all|none)|[a-z]*)\s*(.*)/is.exec(line.trim()) ?? [];
  switch (word.toLowerCase()) {
    case "start":
      await controller.start();
      break;
    case "stop": {
      const summary = await controller.stop();
      const failure = summary?.failure ?? summary?.problems[0];
      if (failure) throw new UserError(failure);
      break;
    }
    case "update":
      // Streams are looked for all the time, so there is no list to refresh.
      break;
    case "select":
      if (/^none( streams)?$/i.test(rest)) controller.selectNone();
      else controller.select(/^all( streams)?$/i.test(rest) ? { all: true } : { queries: [rest] });
      break;
    case "filename":
      await controller.rename(parseNaming(rest, warn));
      break;
    case "mark":
      await controller.mark(rest);
      break;
    case "status":
      return `${JSON.stringify(await controller.status())}\n`;
    default:
      warn(`The remote command "${line.slice(0, 60)}" is unknown, and is ignored.`);
  }
  return OK;
}

/** LabRecorder's remote control. Commands run one at a time, and each is answered once it is done. */
export function serveRemoteControl(
  controller: RemoteTarget,
  { host = LOOPBACK, port }: { host?: string; port: number },
  notify: (notice: Notice) => void,
): Promise<Listener> {
  const warn: Warn = (text) => notify({ level: "warning", text });
  let turn = Promise.resolve();
  let waiting = 0;
  const answer = async (line: string, socket: Socket): Promise<void> => {
    const reply = await obey(controller, line, warn).catch((error) => {
      notify({
        level: "error",
        text: `The remote command "${line.slice(0, 60)}" failed. ${messageOf(error)}`,
      });
      return `ERROR ${messageOf(error).replace(/\s+/g, " ")}\n`;
    });
    // Most scripts never read the answers, which must not pile up here.
    if (socket.writable && !socket.writableNeedDrain) socket.write(reply);
    waiting--;
  };
  return serveLines({
    host,
    port,
    purpose: "remote control",
    nowSeconds: () => hostClock.nowSeconds(),
    onLine(line, socket) {
      if (waiting >= MAX_WAITING_COMMANDS) {
        warn(
          `A connection was dropped: over ${MAX_WAITING_COMMANDS} remote commands are waiting, which is the limit.`,
        );
        return void socket.destroy();
      }
      waiting++;
      turn = turn.then(() => answer(line, socket));
    },
    onEnd: (socket) => void turn.then(() => socket.end()),
    onRefusal: warn,
  });
}
