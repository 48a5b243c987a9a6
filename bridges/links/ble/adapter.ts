// Each bridge is a process, and several may need the one adapter. Windows, macOS and Linux's BlueZ
// share it among programs. noble's other binding for Linux, raw HCI, resets the adapter when it
// starts and before it first connects, which would cut off every other bridge. So it comes last,
// and only one process may use it.
import { once, type EventEmitter } from "node:events";
import { createServer } from "node:net";
import type { Noble } from "@stoprocent/noble";
import { withDeadline, type Clock } from "../../../core/clock.js";
import { UserError, codeOf, messageOf } from "../../../core/errors.js";

export interface Adapter {
  noble: Noble;
  close: () => void;
}

export interface AdapterHost {
  platform: NodeJS.Platform;
  env: NodeJS.ProcessEnv;
  /** Names the lock on raw HCI. */
  lockName: string;
}

type Binding = "default" | "dbus" | "hci";

const READY_SECONDS = 5;
const THIS_HOST: AdapterHost = {
  platform: process.platform,
  env: process.env,
  lockName: "driftlock-bluetooth",
};
const INSTALL_DBUS =
  "run `npm install dbus-next` in driftlock's folder, and check that the bluetooth service is running";

/** An adapter that is powered on. */
export async function openAdapter(clock: Clock, host = THIS_HOST): Promise<Adapter> {
  if (host.platform !== "linux") return start("default", clock, host);
  const asked = host.env.NOBLE_BINDINGS?.toLowerCase();
  if (asked !== "hci") {
    try {
      return await start("dbus", clock, host);
    } catch (error) {
      // BlueZ is there, but off or slow, and other bridges may be using it.
      const hasBluez = error instanceof AdapterFault && /^(poweredOff|unknown)$/.test(error.state);
      if (asked === "dbus" || hasBluez) throw error;
    }
  }
  const unlock = await lockRawAdapter(host);
  try {
    const adapter = await start("hci", clock, host);
    return { ...adapter, close: () => [adapter.close, unlock].forEach((step) => step()) };
  } catch (error) {
    unlock();
    throw error;
  }
}

class AdapterFault extends UserError {
  constructor(
    readonly state: string,
    platform: NodeJS.Platform,
  ) {
    super(state === "unauthorized" ? describeForbidden(platform) : describeUnready(state));
  }
}

function describeUnready(state: string): string {
  return state === "poweredOff"
    ? "Bluetooth is turned off. Turn it on in the computer's settings."
    : `No Bluetooth Low Energy adapter is ready (${state}). Turn Bluetooth on, or plug in an adapter.`;
}

function describeForbidden(platform: NodeJS.Platform): string {
  const remedy =
    platform === "linux"
      ? `Either ${INSTALL_DBUS}; or run: sudo setcap cap_net_raw+eip "$(realpath "$(which node)")"`
      : platform === "darwin"
        ? "Allow it for your terminal in System Settings, Privacy & Security, Bluetooth."
        : "Allow apps to control radios and to use other devices in Settings, Privacy & security.";
  return `driftlock has no permission to use Bluetooth. ${remedy}`;
}

/** An abstract socket, which Linux frees however its process ends. */
async function lockRawAdapter({ env, lockName }: AdapterHost): Promise<() => void> {
  const lock = createServer((socket) => socket.destroy()).unref();
  try {
    await once(lock.listen(`\0${lockName}-${env.NOBLE_HCI_DEVICE_ID ?? 0}`), "listening");
  } catch (error) {
    if (codeOf(error) !== "EADDRINUSE") throw error;
    throw new UserError(
      "Another bridge is using the Bluetooth adapter directly, and a second one would " +
        `disconnect it. To share the adapter, ${INSTALL_DBUS}. Then start both again.`,
    );
  }
  return () => void lock.close();
}

async function loadNoble(binding: Binding): Promise<Noble> {
  try {
    const noble = await import("@stoprocent/noble");
    // Its types know neither this export nor the D-Bus binding.
    return (noble.default as unknown as { withBindings(kind: Binding): Noble }).withBindings(
      binding,
    );
  } catch (error) {
    throw new UserError(
      "Bluetooth Low Energy needs the optional package @stoprocent/noble, which cannot be loaded " +
        `(${messageOf(error).split("\n")[0]}). Run \`npm install @stoprocent/noble\` in ` +
        "driftlock's folder.",
    );
  }
}

async function start(binding: Binding, clock: Clock, { platform }: AdapterHost): Promise<Adapter> {
  const noble = await loadNoble(binding);
  const close = (): void => {
    try {
      noble.stop();
    } catch {
      // A binding that never started has nothing to stop.
    }
  };
  const fault = (state: string): Error => new AdapterFault(state, platform);
  const poweredOn = new Promise<void>((resolve, reject) => {
    const check = (state: string): void => {
      if (state === "poweredOn") resolve();
      if (state === "unauthorized" || state === "unsupported") reject(fault(state));
    };
    try {
      // Reading the state starts the adapter, here where a failure can be caught.
      check(keepingSignals(() => noble.state));
      noble.on("stateChange", check);
      // noble does not listen to its bus, so a system without one would end the process.
      const { _bindings } = noble as unknown as { _bindings: { _bus?: EventEmitter } };
      _bindings._bus?.on("error", (error) => reject(fault(messageOf(error))));
    } catch (error) {
      reject(fault(messageOf(error)));
    }
  });
  try {
    await withDeadline(clock, READY_SECONDS, poweredOn, () => fault(noble.state));
    return { noble, close };
  } catch (error) {
    close();
    throw error;
  }
}

/** Raw HCI would exit at once on Ctrl+C, before the device is told to stop and a capture is closed. */
function keepingSignals<T>(work: () => T): T {
  const before = process.listeners("SIGINT");
  try {
    return work();
  } finally {
    for (const listener of process.listeners("SIGINT"))
      if (!before.includes(listener)) process.off("SIGINT", listener);
  }
}
