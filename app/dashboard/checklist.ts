// The page shows these checks as they change, and the server makes them again at the start.
import { bytesPerValue, type ChannelFormat } from "../../core/stream/samples.js";
import type { Settings } from "./settings.js";
import type { DashboardState, StreamState } from "./state.js";
import { deviceTroubles } from "./trouble.js";
import { amount, counted, rate, roughly, size } from "./wording.js";

export interface Check {
  name: string;
  state: "passed" | "pending" | "failed";
  detail: string;
}

type Form = Settings["recording"];
type Facts = Pick<DashboardState, "streams" | "devices" | "freeBytes">;

/** The stream of the marker buttons, which is always recorded. */
export const MARKER_STREAM = "Dashboard-markers";

const RATE_TOLERANCE = 0.05;
/** A slower stream has too few samples in the seconds that are measured. */
const LEAST_JUDGED_HZ = 5;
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

export function missingStreams(streams: readonly StreamState[], form: Form): string[] {
  return form.required.filter((label) => !streams.some((stream) => isListed([label], stream)));
}

function checkStreams(chosen: StreamState[], form: Form): Check {
  const name = "Streams";
  const missing = missingStreams(chosen, form);
  if (missing.length > 0)
    return { name, state: "failed", detail: `Required, and not found: ${missing.join(", ")}.` };
  if (chosen.length === 0)
    return { name, state: "failed", detail: "None is chosen. Start a kit, or tick a stream." };
  const required = form.required.length > 0 ? ", with all that are required" : "";
  return { name, state: "passed", detail: `${counted(chosen.length, "stream")}${required}.` };
}

export function rateFault({ label, nominalRateHz, live }: StreamState): string | undefined {
  if (live?.state === "silent" || live?.state === "lost") return `${label} sends nothing.`;
  if (!live?.rateHz || nominalRateHz < LEAST_JUDGED_HZ) return undefined;
  if (Math.abs(live.rateHz / nominalRateHz - 1) <= RATE_TOLERANCE) return undefined;
  return `${label} gives ${amount(live.rateHz, 1, "Hz")}, not ${rate(nominalRateHz)}.`;
}

function checkRates(chosen: StreamState[]): Check {
  const name = "Rates";
  const faults = chosen.flatMap((stream) => rateFault(stream) ?? []);
  if (faults.length > 0) return { name, state: "failed", detail: faults.join(" ") };
  const isOpen = ({ nominalRateHz, live }: StreamState) =>
    nominalRateHz >= LEAST_JUDGED_HZ ? !live?.rateHz : live?.state !== "flowing";
  if (chosen.some(isOpen)) return { name, state: "pending", detail: "Measuring…" };
  return { name, state: "passed", detail: `Within ${RATE_TOLERANCE * 100} % of nominal.` };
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
  return { name, state: "passed", detail: "Streaming, with no trouble." };
}

function checkDisk(chosen: StreamState[], { freeBytes }: Facts, form: Form): Check {
  const name = "Disk";
  if (freeBytes === null)
    return { name, state: "failed", detail: "Its free space is not known. Look for yourself." };
  const bytesPerSecond = chosen.reduce((sum, { nominalRateHz, channelCount, format }) => {
    const valueBytes = bytesPerValue(format as ChannelFormat) || TEXT_BYTES;
    return sum + nominalRateHz * (STAMP_BYTES + channelCount * valueBytes);
  }, 0);
  const neededSeconds = form.durationMinutes ? form.durationMinutes * 60 : ASSUMED_SECONDS;
  const isEnough = freeBytes >= LEAST_FREE_BYTES + bytesPerSecond * neededSeconds;
  const room = bytesPerSecond > 0 ? `, room for ${roughly(freeBytes / bytesPerSecond)}` : "";
  const detail = `${size(freeBytes)} free${room}.${isEnough ? "" : " Free some space."}`;
  return { name, state: isEnough ? "passed" : "failed", detail };
}

export function automaticChecks(facts: Facts, form: Form): Check[] {
  const chosen = chosenStreams(facts.streams, form);
  return [
    checkStreams(chosen, form),
    ...(chosen.length > 0 ? [checkRates(chosen)] : []),
    ...(facts.devices.length > 0 ? [checkDevices(facts)] : []),
    checkDisk(chosen, facts, form),
  ];
}

/** In words, for a warning and for the recording's description. */
export function unmetChecks(facts: Facts, form: Form, ticked: readonly string[]): string[] {
  return [
    ...automaticChecks(facts, form)
      .filter(({ state }) => state !== "passed")
      .map(({ name, detail }) => `${name}: ${detail}`),
    ...form.checklist.filter((item) => !ticked.includes(item)).map((item) => `Not ticked: ${item}`),
  ];
}
