import type { DashboardState, DeviceState, TakeSlot, TakeState } from "./state.js";
import { amount, counted, roughly, size } from "./wording.js";

export interface Trouble {
  /** An error means that data are being lost. */
  level: "error" | "warning";
  subject: string;
  text: string;
  /** A recording that has ended, whose alarm stays until it is dismissed. */
  endedTake?: TakeSlot;
}

export const LOW_BATTERY_PERCENT = 20;
export const POOR_CONTACT_PERCENT = 60;
const LOW_DISK_SECONDS = 15 * 60;
const SLOW_DISK_BYTES = 20e6;

export function deviceTroubles(device: DeviceState): Trouble[] {
  const { label: subject, state, problem, bridge } = device;
  const error = (text: string): Trouble[] => [{ level: "error", subject, text }];
  if (device.isStalled) return error("Its bridge is not responding. Stop it and start it again.");
  if (state === "finished") return [];
  if (device.isPulled && state !== "streaming") return error("No data. It is unplugged.");
  if (state !== "streaming") {
    const isJustStarting = !problem && (state === "starting" || state === "connecting");
    return isJustStarting
      ? []
      : error(`No data. ${problem ?? "Check that it is turned on and connected."}`);
  }
  const { batteryPercent = 100, contactPercent = 100, timing } = bridge ?? {};
  return [
    batteryPercent < LOW_BATTERY_PERCENT &&
      `The battery is at ${amount(batteryPercent, 0, "%")}. Charge it.`,
    contactPercent < POOR_CONTACT_PERCENT && "Contact is poor. Adjust the sensors.",
    device.isLosing &&
      "Samples have just been lost. Check the connection, and close other programs.",
    timing?.problem,
  ].flatMap((text) => (text ? [{ level: "warning", subject, text }] : []));
}

function takeTroubles(slot: TakeSlot, { isActive, status, failure }: TakeState): Trouble[] {
  const subject = "Recording";
  if (failure) return [{ level: "error", subject, text: failure, endedTake: slot }];
  if (!isActive || !status || !["waiting", "recording"].includes(status.phase)) return [];
  const { phase, streams, missing, diskSecondsLeft, backlogBytes } = status;
  // A program that sends only markers may end at any time.
  const dead = streams.filter(
    ({ state, holdsMarkers }) => !holdsMarkers && (state === "silent" || state === "lost"),
  );
  const absent = [...dead.map(({ name }) => name), ...(phase === "recording" ? missing : [])];
  const dropped = streams.reduce((sum, stream) => sum + stream.overflowSamples, 0);
  return [
    absent.length > 0 &&
      `No data from ${absent.join(", ")}. The other streams are still being recorded.`,
    ...streams.flatMap(({ name, stampFaults }) => stampFaults.map((fault) => `${name} ${fault}.`)),
    dropped > 0 && `This computer could not keep up and dropped ${counted(dropped, "sample")}.`,
    diskSecondsLeft !== null &&
      diskSecondsLeft < LOW_DISK_SECONDS &&
      `The disk will be full in ${roughly(diskSecondsLeft)}. Free some space now.`,
    backlogBytes > SLOW_DISK_BYTES &&
      `The disk is too slow: ${size(backlogBytes)} are waiting to be written.`,
  ].flatMap((text) => (text ? [{ level: "error", subject, text }] : []));
}

/** All that the person running the experiment must know now, the worst first. */
export function troublesOf({
  devices,
  takes,
}: Pick<DashboardState, "devices" | "takes">): Trouble[] {
  const all = [
    ...devices.flatMap(deviceTroubles),
    ...Object.entries(takes).flatMap(([slot, take]) => takeTroubles(slot as TakeSlot, take)),
  ];
  return all.sort((a, b) => a.level.localeCompare(b.level));
}
