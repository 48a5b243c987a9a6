import { sleep, withDeadline } from "../../../core/clock.js";
import { UserError } from "../../../core/errors.js";
import { setting } from "../../../core/setting-names.js";
import type { Link } from "../../runtime/device.js";
import type { SmiSettings } from "./settings.js";
import {
  AGE_BYTES,
  LANE,
  SYSTEM_INFO_BYTES,
  trackerMicrosecondsOf,
  type LibraryRoute,
} from "./structs.js";
import { routeToServer } from "./udp.js";
import {
  SUCCESS,
  loadVendorLibrary,
  type FunctionName,
  type VendorLibrary,
} from "./vendor-library.js";

const CALL_SECONDS = 10;
const PROBE_EVERY_SECONDS = 0.5;
const PROBES_KEPT = 8;
/** The clock call answers "no data" until the tracker has some, so the first samples wait a little. */
const FIRST_PROBES = { count: 20, everySeconds: 0.05 };
const LICENCE_CODES = [250, 251];

const LASTING_FAULTS: [codes: number[], text: string][] = [
  [
    [111],
    `This library does not match the tracker. Check ${setting("route")} and ${setting("library")}.`,
  ],
  [[112], `The library refuses the connection's settings. Check ${setting("host")} and the ports.`],
  [[123], `The port is in use. Close the other gaze program, or change ${setting("listenPort")}.`],
  [
    LICENCE_CODES,
    "The tracker's licence is missing or has expired. Renew it in the vendor's software.",
  ],
];
const PASSING_FAULTS: [codes: number[], text: string][] = [
  [[102], "The tracker is not calibrated. Calibrate it in the vendor's software."],
  [[211], "The server finds no camera. Plug the tracker in."],
];
const USUAL_FAULT = "The tracker's server does not answer. Start iViewRED, iView X or myGaze.";

function faultOf(name: FunctionName, code: number): Error {
  const textIn = (faults: typeof LASTING_FAULTS) => faults.find(([codes]) => codes.includes(code));
  const lasting = textIn(LASTING_FAULTS);
  const message = `${(lasting ?? textIn(PASSING_FAULTS))?.[1] ?? USUAL_FAULT} (${name}: ${code})`;
  return lasting ? new UserError(message) : new Error(message);
}

/** Only the newer servers take `iV_ConnectLocal`. iView X, which runs the older REDs, needs addresses. */
async function connect(
  settings: SmiSettings,
  { has, call }: Pick<VendorLibrary, "has" | "call">,
): Promise<void> {
  const isMyGaze = settings.route === "mygaze-api";
  const triesLocal = !isMyGaze && settings.host === undefined && has("iV_ConnectLocal");
  const localCode = triesLocal ? await call("iV_ConnectLocal") : undefined;
  if (localCode === SUCCESS) return;
  if (localCode !== undefined && LICENCE_CODES.includes(localCode))
    throw faultOf("iV_ConnectLocal", localCode);
  const route = isMyGaze ? undefined : await routeToServer(settings);
  const addresses = route
    ? [route.server, settings.serverPort, route.local, settings.listenPort]
    : [];
  const code = await call("iV_Connect", ...addresses);
  if (code === SUCCESS) return;
  const fault = faultOf("iV_Connect", code);
  const localFault = localCode === undefined ? undefined : faultOf("iV_ConnectLocal", localCode);
  if (!localFault || localFault instanceof UserError) throw fault;
  // A newer server that is not up yet is waited for, whatever the older way says.
  throw fault instanceof UserError
    ? new Error(`${localFault.message} With iView X: ${fault.message}`)
    : localFault;
}

/** Tells how old a sample is, from what the tracker's clock read a moment ago. */
function trackerClock(call: VendorLibrary["call"], link: Link) {
  let offsetsSeconds: number[] = [];
  let lastTrackerSeconds = -Infinity;
  return {
    async probe(): Promise<boolean> {
      const now = Buffer.alloc(8);
      if ((await call("iV_GetCurrentTimestamp", now)) !== SUCCESS) return false;
      const offsetSeconds = link.clock.nowSeconds() - trackerMicrosecondsOf(now) / 1e6;
      offsetsSeconds = [offsetSeconds, ...offsetsSeconds].slice(0, PROBES_KEPT);
      return true;
    },
    ageSeconds(struct: Buffer): number {
      const trackerSeconds = trackerMicrosecondsOf(struct) / 1e6;
      // A restarted server counts from 0 again. Until the next probe, samples then have no age.
      if (trackerSeconds < lastTrackerSeconds - PROBE_EVERY_SECONDS) offsetsSeconds = [];
      lastTrackerSeconds = trackerSeconds;
      // An answer is always late, so the least offset is the truest.
      const takenHostSeconds = trackerSeconds + Math.min(...offsetsSeconds);
      return Math.max(link.clock.nowSeconds() - takenHostSeconds, 0);
    },
  };
}

export async function connectThroughLibrary(
  settings: SmiSettings,
  route: LibraryRoute,
  link: Link,
): Promise<void> {
  const library = await loadVendorLibrary(route, settings.library);
  const call: VendorLibrary["call"] = (name, ...values) => {
    const hung = (): Error =>
      new Error(`The library stopped responding in ${name}. Restart its server.`);
    return withDeadline(link.clock, CALL_SECONDS, library.call(name, ...values), hung);
  };
  const demand = async (name: FunctionName, ...values: unknown[]): Promise<void> => {
    const code = await call(name, ...values);
    if (code !== SUCCESS) throw faultOf(name, code);
  };
  const clock = trackerClock(call, link);

  await connect(settings, { has: library.has, call });
  const callback = library.register((struct) => {
    const age = Buffer.alloc(AGE_BYTES);
    age.writeDoubleLE(clock.ageSeconds(struct));
    link.receive(Buffer.concat([struct, age]), LANE.sample);
  });
  try {
    const info = Buffer.alloc(SYSTEM_INFO_BYTES);
    await demand("iV_GetSystemInfo", info);
    link.receive(info, LANE.systemInfo);
    let tellsTime = await clock.probe();
    for (let probe = 1; !tellsTime && probe < FIRST_PROBES.count; probe++) {
      await sleep(link.clock, FIRST_PROBES.everySeconds, link.signal);
      tellsTime = await clock.probe();
    }
    if (!tellsTime)
      link.notice(
        "The tracker does not report its time yet. Until it does, its own delay stays in the time stamps.",
      );
    await demand("iV_SetSampleCallback", callback.pointer);
    link.expectSamples();
    while (!link.signal.aborted) {
      if ((await clock.probe()) && !tellsTime) {
        tellsTime = true;
        link.notice(
          "The tracker now reports its time, so its own delay is subtracted from here on.",
        );
      }
      await sleep(link.clock, PROBE_EVERY_SECONDS, link.signal);
    }
  } finally {
    await call("iV_SetSampleCallback", null);
    await call("iV_Disconnect");
    // Not if the library hung: its thread might yet call.
    callback.release();
  }
}
