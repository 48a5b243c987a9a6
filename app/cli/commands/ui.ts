import { InvalidArgumentError, type Command } from "commander";
import { DEVICES } from "../../../bridges/devices/table.js";
import { untilAborted } from "../../../core/clock.js";
import { confineToLoopback } from "../../../core/lsl/loopback.js";
import { openTransport } from "../../../core/lsl/open.js";
import type { LslBackend } from "../../../core/lsl/transport.js";
import { nameSettingsWith } from "../../../core/setting-names.js";
import { LOOPBACK } from "../../../recorder/line-server.js";
import { Dashboard } from "../../dashboard/dashboard.js";
import { DataFolder } from "../../dashboard/data-folder.js";
import { fieldNamer } from "../../dashboard/field-names.js";
import { openBrowser } from "../../dashboard/open-browser.js";
import { isLoopback } from "../../dashboard/server/guard.js";
import { serveDashboard } from "../../dashboard/server/serve.js";
import { CLI_PATH, DEVICE_WAIT_SECONDS } from "../kit-options.js";
import { addExamples, jsonOption, lslOption } from "../options.js";
import { note, print, printJson, warn } from "../output.js";
import { portNumber } from "../port-option.js";
import { noticeLine } from "../recorder-display.js";
import { stopSignal } from "../stopping.js";

interface Flags {
  emulate?: boolean;
  port: number;
  host: string;
  token?: boolean;
  open?: boolean;
  lsl: LslBackend;
  json?: boolean;
}

const DEFAULT_PORT = 22380;

/** Node would take an empty address as every address. */
function address(text: string): string {
  const host = text.trim().replace(/^\[(.*)\]$/, "$1");
  if (!host) throw new InvalidArgumentError("Give an address, such as 127.0.0.1.");
  return host;
}

async function serve(dashboard: Dashboard, flags: Flags, signal: AbortSignal): Promise<void> {
  const { host, port, token: needsToken } = flags;
  const { root: folder } = dashboard.context.folder;
  const server = await serveDashboard(dashboard, { host, port, needsToken }).catch(
    async (error: unknown) => {
      await dashboard.close();
      throw error;
    },
  );
  if (flags.json) printJson({ url: server.url, folder });
  else print(`Open ${server.url}\nThe data are in ${folder}. Ctrl-C ends the dashboard.`);
  if (!isLoopback(host))
    warn("Whoever has this address controls the dashboard, and its traffic is not encrypted.");
  // Other users of this computer can read a program's arguments, and so would see a token.
  const hasToken = new URL(server.url).search !== "";
  if (flags.open ?? (process.stdout.isTTY && !flags.json && !hasToken))
    openBrowser(server.url, () => note("No browser could be started. Open the address yourself."));
  await untilAborted(signal);
  note("Closing recordings and stopping devices.");
  server.close();
  await dashboard.close();
}

async function run(path: string, flags: Flags): Promise<void> {
  const signal = stopSignal();
  nameSettingsWith(await fieldNamer(Object.keys(DEVICES)));
  const folder = await DataFolder.open(path);
  const confinement = flags.emulate ? confineToLoopback() : undefined;
  try {
    const transport = await openTransport({
      backend: flags.lsl,
      configPath: confinement?.configPath,
    });
    const dashboard = await Dashboard.open({
      folder,
      transport,
      launcher: { cliPath: CLI_PATH, env: confinement?.env, settingNames: "page" },
      isEmulated: flags.emulate ?? false,
      deviceWaitSeconds: DEVICE_WAIT_SECONDS,
      onNotice: (notice) => note(noticeLine(notice)),
    });
    await serve(dashboard, flags, signal).finally(() => transport.close());
  } finally {
    confinement?.dispose();
  }
}

export function define(command: Command): void {
  command
    .argument("[folder]", "the data folder, the only place it reads and writes", "driftlock-data")
    .option("--emulate", "run an emulator for each device, on loopback")
    .option("--port <port>", "where it listens; 0 takes a free port", portNumber, DEFAULT_PORT)
    .option("--host <address>", "any other than loopback needs a token", address, LOOPBACK)
    .option("--token", "ask for a token on loopback too, as on a shared computer")
    .option("--open", "open the browser (default: in a terminal, unless there is a token)")
    .option("--no-open", "only print the address")
    .addOption(lslOption())
    .addOption(jsonOption())
    .action(run);
  addExamples(command, "ui --emulate", "ui my-study --host 0.0.0.0");
}
