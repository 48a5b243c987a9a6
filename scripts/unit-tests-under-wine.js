// Runs `npm test` on Windows' node.exe. Arguments go to vitest, such as the folders to run.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createReadStream, openSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { NODE_EXE, startWine, stopWine, wineEnv } from "./wine.js";

const LOG = ".cache/windows/unit-tests.log";

startWine({ withVitest: true });
process.on("exit", stopWine);
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(130));

// Under Wine, Node can print only to a file.
const log = openSync(LOG, "w");
const args = [
  "node_modules/vitest/vitest.mjs",
  "run",
  "--project",
  "unit",
  ...process.argv.slice(2),
];
const vitest = spawn("wine", [NODE_EXE, ...args], { env: wineEnv(), stdio: ["ignore", log, log] });
const ended = once(vitest, "exit").then(() => true);

for (let start = 0, hasEnded = false; !hasEnded;) {
  hasEnded = await Promise.race([ended, sleep(1000, false)]);
  for await (const piece of createReadStream(LOG, { start })) {
    start += piece.length;
    process.stdout.write(piece);
  }
}
process.exitCode = vitest.exitCode ?? 1;
