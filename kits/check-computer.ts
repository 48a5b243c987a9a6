import {
  describeForbidden,
  listSerialPorts,
  type SerialPortEntry,
} from "../bridges/links/serial-port.js";
import { hostClock, sleep, withDeadline, type Clock } from "../core/clock.js";
import { UserError } from "../core/errors.js";
import type { Finding } from "../core/lsl/diagnose.js";
import { quantile } from "../core/statistics.js";
import { keepAwake } from "../recorder/keep-awake.js";

const SHORTEST_WAIT_SECONDS = 0.001;
const TIMER_TRIALS = 20;
/** Load lengthens some waits, and a coarse timer lengthens nearly all. */
const TIMER_QUANTILE = 0.25;
/** Between the 1 to 2 ms of a fine timer and the 15.6 ms that are usual on Windows. */
const COARSE_TIMER_MS = 5;
const WAKE_ANSWER_SECONDS = 5;
const FTDI_USB_ID = /\bUSB 0403:/;

export async function checkTimer(clock: Clock): Promise<Finding> {
  const waitsMs: number[] = [];
  while (waitsMs.length < TIMER_TRIALS) {
    const startSeconds = clock.nowSeconds();
    await sleep(clock, SHORTEST_WAIT_SECONDS);
    waitsMs.push((clock.nowSeconds() - startSeconds) * 1000);
  }
  const stepMs = quantile(waitsMs, TIMER_QUANTILE);
  const finding = {
    step: "Timer granularity",
    ok: true,
    detail: `a wait of 1 ms takes ${stepMs.toFixed(1)} ms`,
  };
  if (stepMs < COARSE_TIMER_MS) return finding;
  const remedy =
    "Emulators, replay and devices that have to be polled deliver their data in steps of " +
    "that size. About 16 ms is usual on Windows. " +
    "If it is more, or this computer does not run Windows, close other programs.";
  return { ...finding, isNote: true, remedy };
}

/** Having no port is no fault: a device that needs one says so itself. */
function describePorts(ports: SerialPortEntry[] | UserError): Finding {
  const step = "Serial ports";
  if (ports instanceof UserError) return { step, ok: true, isNote: true, detail: ports.message };
  if (ports.length === 0) {
    const remedy = "Pair a Bluetooth device, or plug in a USB one, to get its port.";
    return { step, ok: true, detail: "none", remedy };
  }
  const detail = ports
    .map(({ path, description }) => (description ? `${path} (${description})` : path))
    .join(", ");
  const forbidden = ports.filter(({ isForbidden }) => isForbidden).map(({ path }) => path);
  if (forbidden.length === 0) return { step, ok: true, detail };
  return { step, ok: true, isNote: true, detail, remedy: describeForbidden(forbidden.join(", ")) };
}

async function checkSleep(): Promise<Finding> {
  let reason = "the system does not answer";
  const lock = await keepAwake((why) => (reason = why));
  const isGranted = await withDeadline(hostClock, WAKE_ANSWER_SECONDS, lock.granted, Error).catch(
    () => false,
  );
  lock.release();
  const settings =
    process.platform === "win32" ? "Control Panel, Power Options" : "the power settings";
  const [step, ok] = ["Sleep", true];
  if (!isGranted) {
    const detail = `driftlock cannot keep this computer awake (${reason})`;
    const remedy = `Turn off sleep in ${settings} before you record.`;
    return { step, ok, isNote: true, detail, remedy };
  }
  const detail = "the system accepts driftlock's request to stay awake while recording";
  const remedy = `A laptop may still sleep on battery, or when its lid is closed. Check ${settings}.`;
  return { step, ok, detail, remedy };
}

/** The usual causes of trouble on Windows, whose settings driftlock does not read. */
export function windowsNotes(ports: readonly SerialPortEntry[]): Finding[] {
  const ftdi = ports.filter(({ description }) => FTDI_USB_ID.test(description));
  const named = ftdi.map(({ path }) => path).join(", ");
  return [
    {
      step: "Windows firewall",
      detail: "not checked, because it blocks only streams between computers",
      remedy:
        `On each computer, allow ${process.execPath} and your other LSL programs in ` +
        'Windows Security, Firewall, "Allow an app through firewall". ' +
        'A direct cable between two computers usually counts as a "public" network.',
    },
    {
      step: "FTDI latency timer",
      detail: named
        ? `not checked. FTDI's driver holds back the data of ${named} for up to 16 ms by default`
        : "no FTDI serial port is plugged in. FTDI's driver holds data back for up to 16 ms by default",
      remedy:
        "For such a port, set Latency Timer to 1 in Device Manager, Ports, Properties, Port Settings, Advanced. " +
        "Then measure the device's latency again.",
    },
  ].map((note) => ({ ...note, ok: true, isNote: true }));
}

/** Serial ports, timers and sleep. Nothing here stops a recording, so none of it fails. */
export async function checkComputer(): Promise<Finding[]> {
  const ports = await listSerialPorts().catch((error: unknown) => {
    if (error instanceof UserError) return error;
    throw error;
  });
  return [
    describePorts(ports),
    await checkTimer(hostClock),
    await checkSleep(),
    ...(process.platform === "win32" ? windowsNotes(Array.isArray(ports) ? ports : []) : []),
  ];
}
