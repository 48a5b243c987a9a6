import { dirname } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { bitsOf } from "../../core/lsl/helpers.js";
import { startProcess } from "../../support/processes.js";
import { PYTHON } from "../peers.js";

/** Gives a function that calls those of `script`. `enter` is a command to run it under. */
export function startPeer({
  enter = [],
  configPath = process.env.LSLAPICFG,
  script = "peer.py",
  env = {},
} = {}) {
  const scriptPath = fileURLToPath(new URL(script, import.meta.url));
  const runner = script.endsWith(".js") ? [process.execPath] : [PYTHON, "-X", "utf8"];
  const [program, ...args] = [...enter, ...runner, scriptPath];
  // liblsl 1.10 does not know LSLAPICFG, and reads the file in its working folder.
  const options = { env: { ...env, LSLAPICFG: configPath }, cwd: dirname(configPath) };
  const { child, ended } = startProcess(program, args, options);
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  return async (name: string, argumentsByName: object) => {
    child.stdin.write(`${JSON.stringify([name, argumentsByName])}\n`);
    const { value, done } = await lines.next();
    if (done) throw new Error(`${script} failed:\n${(await ended).stderr}`);
    return JSON.parse(value);
  };
}

/** Blocks as peer.py takes and gives them. */
export function forPeer(blocks) {
  const { stamps, values } = bitsOf(blocks);
  const hex = (text: string) => Buffer.from(text).toString("hex");
  return { stamps, values: Array.isArray(values) ? values.map(hex) : values };
}
