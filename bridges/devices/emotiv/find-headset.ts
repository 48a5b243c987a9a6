import { z } from "zod";
import { UserError } from "../../../core/errors.js";
import { setting } from "../../../core/setting-names.js";
import type { Link } from "../../runtime/device.js";
import type { CortexClient } from "./client.js";
import { WARNING, headsetShape, isVirtual, type Headset } from "./messages.js";

const POLL_SECONDS = 0.5;
/** The first looks for a headset come sooner, and without a word to the user. */
const QUICK_POLLS_SECONDS = [0.05, 0.1, 0.2, 0.4];
const ROUNDS_BETWEEN_CONNECTS = 10;

/** Why a headset is taken only when it is named. */
function objectionTo(headset: Headset): string | undefined {
  if (isVirtual(headset))
    return `virtual, with simulated EEG: to use it, name it with ${setting("headset")}`;
  return headset.connectedBy === "usb cable"
    ? "on its USB cable, where it sends no EEG: unplug it"
    : undefined;
}

function listed(headset: Headset): string {
  const objection = objectionTo(headset);
  return objection ? `${headset.id} (${objection})` : headset.id;
}

function chooseHeadset(headsets: Headset[], wantedId: string | undefined): Headset | undefined {
  if (wantedId) return headsets.find(({ id }) => id.toLowerCase() === wantedId.toLowerCase());
  const usable = headsets.filter((headset) => !objectionTo(headset));
  const connected = usable.filter(({ status }) => status === "connected");
  const candidates = connected.length > 0 ? connected : usable;
  if (candidates.length <= 1) return candidates[0];
  const ids = candidates.map(({ id }) => id).join(", ");
  throw new UserError(
    `Cortex sees several headsets: ${ids}. Choose one with ${setting("headset")}.`,
  );
}

/** Waits until the headset is in range and connected. */
export async function findHeadset(
  client: CortexClient,
  link: Link,
  wantedId?: string,
): Promise<Headset> {
  const control = (params: Record<string, string>): Promise<unknown> =>
    client.request("controlDevice", params, z.unknown());
  let lastNotice = "";
  let hasScanned = false;
  let nextConnectRound = 0;
  for (let round = 0; ; round++) {
    const headsets = await client.request("queryHeadsets", {}, z.array(headsetShape));
    const headset = chooseHeadset(headsets, wantedId);
    client.headsetId = headset?.id;
    if (headset?.status === "connected") return headset;
    if (headset?.status === "discovered" && round >= nextConnectRound) {
      nextConnectRound = round + ROUNDS_BETWEEN_CONNECTS;
      await control({ command: "connect", headset: headset.id });
    } else if (!headset && (!hasScanned || client.warnings.delete(WARNING.scanFinished))) {
      hasScanned = true;
      // A scan harms the data of headsets that are streaming, so there is none unless needed.
      await control({ command: "refresh" });
    }
    const others = headset ? "" : headsets.map(listed).join(", ");
    const notice =
      `Waiting for ${headset?.id ?? wantedId ?? "a headset"}. ` +
      `Check that it is on, charged and in range.${others && ` Cortex sees only: ${others}.`}`;
    if (round >= QUICK_POLLS_SECONDS.length && notice !== lastNotice)
      link.notice((lastNotice = notice));
    await client.pause(QUICK_POLLS_SECONDS[round] ?? POLL_SECONDS);
  }
}
