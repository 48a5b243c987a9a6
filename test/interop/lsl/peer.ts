import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { bitsOf } from "../../core/lsl/helpers.js";
import { startProcess } from "../../support/processes.js";
import { PYTHON } from "../peers.js";

const SCRIPT = fileURLToPath(new URL("peer.py", import.meta.url));

/** Gives a function that calls those of peer.py. `enter` is a command to run it under. */
export function startPeer({ enter = [], configPath = process.env.LSLAPICFG } = {}) {
  const [program, ...args] = [...enter, PYTHON, "-X", "utf8", SCRIPT];
  const { child, ended } = startProcess(program, args, { env: { LSLAPICFG: configPath } });
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  return async (name: string, argumentsByName: object) => {
    child.stdin.write(`${JSON.stringify([name, argumentsByName])}\n`);
    const { value, done } = await lines.next();
    if (done) throw new Error(`pylsl failed:\n${(await ended).stderr}`);
    return JSON.parse(value);
  };
}

/** Blocks as peer.py takes and gives them. */
export function forPeer(blocks) {
  const { stamps, values } = bitsOf(blocks);
  const hex = (text: string) => Buffer.from(text).toString("hex");
  return { stamps, values: Array.isArray(values) ? values.map(hex) : values };
}
