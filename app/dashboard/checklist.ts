// The page shows these checks as they change, and the server makes them again at the start.
import { keepsItsRate } from "../../core/sampling/limits.js";
import { bytesPerValue, type ChannelFormat } from "../../core/stream/samples.js";
import { isTimingStream } from "../../core/stream/stream-kinds.js";
import type { Settings } from "./settings.js";
import type { CheckState, DashboardState, StreamState } from "./state.js";
import { deviceTroubles } from "./trouble.js";
import { counted, rate, roughly, size, trueRate } from "./wording.js";

export interface Check {
  name: string;
  state: CheckState;
  detail: string;
}

type Form = Settings["recording"];
type Facts = Pick<DashboardState, "streams" | "devices" | "freeBytes" | "sensors">;

/** The stream of the marker buttons, which is always recorded. */
export const MARKER_STREAM = "Dashboard-markers";

/** A slower stream has too few samples in the seconds that are measured. */
const LEAST_JUDGED_HZ = 5;
const WORST_FIRST = ["failed", "pending", "warning", "passed"] as const;
const ASSUMED_SECONDS = 2 * 3600;
const LEAST_FREE_BYTES = 100e6;
const STAMP_BYTES = 9;
const TEXT_BYTES = 32;

export function isListed(labels: readonly string[], { label, name, host }: StreamState): boolean {
  return [label, name, `${name} (${host})`].some((each) => labels.includes(each));
}

export function chosenStreams(streams: readonly StreamState[], form: Form): StreamState[] {
  return streams.filter(
    (stream) =>
      stream.name !== MARKER_STREAM &&
      (isListed(form.required, stream) || !isListed(form.skipped, stream)),
  );
}

/** A lost signal is a fault of its own, under "Rates". */
const isGone = ({ holdsMarkers, live }: StreamState): boolean =>
  holdsMarkers && live?.state === "lost";

export function missingStreams(streams: readonly StreamState[], form: Form): string[] {
  return form.required.filter(
    (label) => !streams.some((stream) => isListed([label], stream) && !isGone(stream)),
  );
}

function checkStreams(chosen: StreamState[], form: Form): Check {
  const name = "Streams";
  const missing = missingStreams(chosen, form);
  if (missing.length > 0)
    return { name, state: "failed", detail: `Required but not found: ${missing.join(", ")}.` };
  if (chosen.length === 0)
    return {
      name,
      state: "failed",
      detail: "No stream is selected. Start a kit, or tick a stream.",
    };
  const required = form.required.length > 0 ? ", including all required ones" : "";
  return { name, state: "passed", detail: `${counted(chosen.length, "stream")}${required}.` };
}

/** Markers and a bridge's reports on its timing keep to no rate, so the checks do not receive them. */
export function isWatchedSignal(stream: StreamState): boolean {
  return !stream.holdsMarkers && !isTimingStream(stream);
}

export function rateFault(stream: StreamState): string | undefined {
  const { label, nominalRateHz, live } = stream;
  if (!isWatchedSignal(stream)) return undefined;
  if (live?.state === "silent" || live?.state === "lost") return `${label} is not sending data.`;
  if (!live?.rateHz || nominalRateHz < LEAST_JUDGED_HZ) return undefined;
  if (!keepsItsRate(nominalRateHz, live.rateHz))
    return `${label} runs at ${trueRate(live.rateHz)} instead of ${rate(nominalRateHz)}.`;
  return live.isLosing ? `${label} has just lost samples.` : undefined;
}

function checkRates(chosen: StreamState[]): Check {
  const name = "Rates";
  const faults = chosen.flatMap((stream) => rateFault(stream) ?? []);
  if (faults.length > 0) return { name, state: "failed", detail: faults.join(" ") };
  const isOpen = ({ nominalRateHz, live }: StreamState) =>
    nominalRateHz >= LEAST_JUDGED_HZ ? !live?.rateHz : live?.state !== "flowing";
  if (chosen.filter(isWatchedSignal).some(isOpen))
    return { name, state: "pending", detail: "Measuring…" };
  return { name, state: "passed", detail: "All streams run at the expected rate." };
}

function checkDevices({ devices }: Facts): Check {
  const name = "Devices";
  const faults = devices.flatMap(deviceTroubles).map(({ subject, text }) => `${subject}: ${text}`);
  if (faults.length > 0) return { name, state: "failed", detail: faults.join(" ") };
  const late = devices.filter(({ state }) => state !== "streaming" && state !== "finished");
  if (late.length > 0)
    return {
      name,
      state: "pending",
      detail: `Waiting for ${late.map((d) => d.label).join(", ")}.`,
    };
  return { name, state: "passed", detail: "All devices are streaming." };
}

function checkDisk(chosen: StreamState[], { freeBytes }: Facts, form: Form): Check {
  const name = "Disk";
  if (freeBytes === null)
    return {
      name,
      state: "failed",
      detail: "The free disk space is not known. Check it yourself.",
    };
  const bytesPerSecond = chosen.reduce((sum, { nominalRateHz, channelCount, format }) => {
    const valueBytes = bytesPerValue(format as ChannelFormat) || TEXT_BYTES;
    return sum + nominalRateHz * (STAMP_BYTES + channelCount * valueBytes);
  }, 0);
  const neededSeconds = form.durationMinutes ? form.durationMinutes * 60 : ASSUMED_SECONDS;
  const isEnough = freeBytes >= LEAST_FREE_BYTES + bytesPerSecond * neededSeconds;
  const room = bytesPerSecond > 0 ? `, enough for ${roughly(freeBytes / bytesPerSecond)}` : "";
  const detail = `${size(freeBytes)} free${room}.${isEnough ? "" : " Free some space."}`;
  return { name, state: isEnough ? "passed" : "failed", detail };
}

function checkSensors(chosen: StreamState[], { sensors }: Facts): Check[] {
  const own = sensors.filter(({ streamId }) => chosen.some(({ id }) => id === streamId));
  const state = WORST_FIRST.find((each) => own.some((sensor) => sensor.state === each));
  if (!state) return [];
  const texts = new Set(own.filter((sensor) => sensor.state === state).map(({ text }) => text));
  const detail = state === "passed" ? "No sensor shows a problem." : [...texts].join(" ");
  return [{ name: "Signals", state, detail }];
}

function checkLatency({ devices }: Facts): Check[] {
  const name = "Calibration";
  const ofKit = devices.filter(({ isCalibrated }) => isCalibrated !== undefined);
  const others = ofKit.filter(({ isCalibrated }) => !isCalibrated).map(({ label }) => label);
  if (ofKit.length === 0) return [];
  if (others.length === 0)
    return [{ name, state: "passed", detail: "Each device's latency was measured." }];
  const detail =
    others.length === ofKit.length
      ? "This kit was never calibrated, so its signals may be delayed relative to the markers."
      : `No latency was measured for ${others.join(", ")}.`;
  return [{ name, state: "warning", detail }];
}

/** Whether the data can be stored. */
function technicalChecks(facts: Facts, form: Form): Check[] {
  const chosen = chosenStreams(facts.streams, form);
  return [
    checkStreams(chosen, form),
    ...(chosen.length > 0 ? [checkRates(chosen)] : []),
    ...(facts.devices.length > 0 ? [checkDevices(facts)] : []),
    checkDisk(chosen, facts, form),
  ];
}

export function automaticChecks(facts: Facts, form: Form): Check[] {
  const sensors = checkSensors(chosenStreams(facts.streams, form), facts);
  return [...technicalChecks(facts, form), ...sensors, ...checkLatency(facts)];
}

/** One line: "Ready", or what is not. */
export function readiness(facts: Facts, form: Form): { state: CheckState; text: string } {
  const checks = automaticChecks(facts, form);
  const state = WORST_FIRST.find((each) => checks.some((check) => check.state === each))!;
  const worst = checks.filter((check) => check.state === state);
  const details = [...new Set(worst.flatMap(({ detail }) => detail.split(/(?<=…) /)))].join(" ");
  if (state === "passed") return { state, text: "Ready to record." };
  const start = {
    failed: "Not ready.",
    pending: "Not ready yet.",
    warning: "Ready to record, with a warning.",
  };
  return { state, text: `${start[state]} ${details}` };
}

/**
 * In words. `unmet` needs a confirmation, and `warnings` do not. `isRefused` leaves out the signals,
 * which only a person can judge, so that a program's start does not depend on a blink.
 */
export function unmetChecks(
  facts: Facts,
  form: Form,
  ticked: readonly string[],
): { unmet: string[]; warnings: string[]; isRefused: boolean } {
  const isUnmet = ({ state }: Check) => state === "failed" || state === "pending";
  const inWords = ({ name, detail }: Check) => `${name}: ${detail}`;
  const checks = automaticChecks(facts, form);
  const unticked = form.checklist
    .filter((item) => !ticked.includes(item))
    .map((item) => `Not ticked: ${item}`);
  return {
    unmet: [...checks.filter(isUnmet).map(inWords), ...unticked],
    warnings: checks.filter(({ state }) => state === "warning").map(inWords),
    isRefused: unticked.length > 0 || technicalChecks(facts, form).some(isUnmet),
  };
}
