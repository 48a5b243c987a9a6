import type { Command } from "commander";
import { DEVICES } from "../../../bridges/devices/table.js";
import { untilAborted } from "../../../core/clock.js";
import { confineToLoopback } from "../../../core/lsl/loopback.js";
import { openTransport } from "../../../core/lsl/open.js";
import type { LslBackend } from "../../../core/lsl/transport.js";
import { LOOPBACK, isLoopback } from "../../../core/network.js";
import { nameSettingsWith } from "../../../core/setting-names.js";
import { serveRemoteControl } from "../../../recorder/control/remote.js";
import { Dashboard } from "../../dashboard/dashboard.js";
import { DataFolder } from "../../dashboard/data-folder.js";
import { fieldNamer } from "../../dashboard/field-names.js";
import { openBrowser } from "../../dashboard/open-browser.js";
import { remoteTarget } from "../../dashboard/remote.js";
import { serveDashboard } from "../../dashboard/server/serve.js";
import {
  addControlOptions,
  controlPortsOf,
  listeningAddress,
  type ControlFlags,
} from "../control-options.js";
import { CLI_PATH, DEVICE_WAIT_SECONDS } from "../kit-options.js";
import { addExamples, jsonOption, lslOption } from "../options.js";
import { note, print, printJson, warn } from "../output.js";
import { portNumber } from "../port-option.js";
import { noticeLine } from "../recorder-display.js";
import { stopSignal } from "../stopping.js";

interface Flags extends ControlFlags {
  emulate?: boolean;
  port: number;
  host: string;
  token?: boolean;
  open?: boolean;
  lsl: LslBackend;
  json?: boolean;
}

const DEFAULT_PORT = 22380;

async function serve(dashboard: Dashboard, flags: Flags, signal: AbortSignal): Promise<void> {
  const { host, port, token: needsToken } = flags;
  const {
    folder: { root: folder },
    notify,
  } = dashboard.context;
  const { remote, markers } = controlPortsOf(flags);
  const listeners: { close(): void }[] = [];
  try {
    if (remote) {
      const listener = await serveRemoteControl(
        remoteTarget(dashboard),
        remote,
        ({ level, text }) => notify(level, text),
      );
      listeners.push(listener);
      dashboard.remoteAddress = `${remote.host}:${listener.port}`;
    }
    const server = await serveDashboard(dashboard, { host, port, needsToken });
    listeners.push(server);
    const { control } = dashboard.state();
    if (flags.json) printJson({ url: server.url, folder, ...control });
    else print(`Open ${server.url}\nThe data are in ${folder}. Ctrl-C stops the dashboard.`);
    if (control.remote) note(`Remote control on ${control.remote}.`);
    if (control.markers) note(`Markers on ${control.markers}, TCP and UDP, during each recording.`);
    if ((remote ?? markers) && !isLoopback(flags.bind))
      warn(
        "The control and marker ports are not protected by the token. Use them only on a network that you trust.",
      );
    if (!isLoopback(host))
      warn(
        "Anyone who has this address can control the dashboard, and its traffic is not encrypted.",
      );
    // Other users of this computer can read a program's arguments, and so would see a token.
    const hasToken = new URL(server.url).search !== "";
    if (flags.open ?? (process.stdout.isTTY && !flags.json && !hasToken))
      openBrowser(server.url, () =>
        note("No browser could be started. Open the address yourself."),
      );
    await untilAborted(signal);
    note("Closing recordings and stopping devices.");
  } finally {
    for (const listener of listeners) listener.close();
    await dashboard.close();
  }
}

async function run(path: string, flags: Flags): Promise<void> {
  const signal = stopSignal();
  const { markers: markerAddress } = controlPortsOf(flags);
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
      markerAddress,
      onNotice: (notice) => note(noticeLine(notice)),
    });
    await serve(dashboard, flags, signal).finally(() => transport.close());
  } finally {
    confinement?.dispose();
  }
}

export function define(command: Command): void {
  addControlOptions(command)
    .argument(
      "[folder]",
      "the data folder; the dashboard reads and writes nowhere else",
      "driftlock-data",
    )
    .option("--emulate", "use an emulator for each device; nothing leaves this computer")
    .option(
      "--port <port>",
      "the port to listen on; 0 chooses a free one",
      portNumber,
      DEFAULT_PORT,
    )
    .option(
      "--host <address>",
      "the address to listen on; other computers need the printed token",
      listeningAddress,
      LOOPBACK,
    )
    .option("--token", "require the token on this computer too, for example if it is shared")
    .option("--open", "open the browser (default: in a terminal, unless there is a token)")
    .option("--no-open", "only print the address")
    .addOption(lslOption())
    .addOption(jsonOption())
    .action(run);
  addExamples(
    command,
    "ui --emulate",
    "ui my-study --remote --markers",
    "ui my-study --host 0.0.0.0",
  );
}
