import { UserError } from "../../../core/errors.js";
import { setting } from "../../../core/setting-names.js";
import type { Advertisement, BleProfile } from "./gatt.js";

export interface Search {
  profile: Pick<BleProfile, "title" | "isCandidate">;
  /** An address, or a part of a name. Absent: the only device of its kind. */
  wanted?: string;
  /** The device that this bridge has used before. No other will do. */
  knownId?: string;
}

const plain = (address: string): string => address.toLowerCase().replace(/[:-]/g, "");

/** Whether no other device could be meant, so that the scan may end at once. */
export function isAddressed({ id }: Advertisement, { wanted, knownId }: Search): boolean {
  return plain(id) === plain(knownId ?? wanted ?? "");
}

/** The devices that the search could mean. */
export function matchesOf(seen: readonly Advertisement[], search: Search): Advertisement[] {
  const { profile, knownId } = search;
  const addressed = seen.filter((device) => isAddressed(device, search));
  if (knownId !== undefined || addressed.length > 0) return addressed;
  const isCandidate = (device: Advertisement): boolean => profile.isCandidate(device);
  const wanted = search.wanted?.toLowerCase();
  if (wanted === undefined) return seen.filter(isCandidate);
  const named = seen.filter(({ name }) => name.toLowerCase().includes(wanted));
  // A device may have been renamed, so it need not look like its kind.
  const closest = [
    named.filter(({ name }) => name.toLowerCase() === wanted),
    named.filter(isCandidate),
  ];
  return closest.find((some) => some.length > 0) ?? named;
}

export function titleOf({ id, name }: Pick<Advertisement, "id" | "name">): string {
  const address = id.length === 12 ? id.toUpperCase().replace(/..(?!$)/g, "$&:") : id;
  // Anyone nearby chooses these names, and they go to a terminal.
  return name ? `${name.replace(/\p{Cc}/gu, "")} (${address})` : address;
}

/** Throws unless exactly one device is meant: a guess could record somebody else. */
export function choose(seen: readonly Advertisement[], search: Search): Advertisement {
  const { profile, wanted, knownId } = search;
  const list = (devices: Advertisement[]): string => devices.map(titleOf).sort().join(", ");
  const matches = matchesOf(seen, search);
  if (matches.length === 1) return matches[0]!;
  if (matches.length > 1) {
    throw new UserError(
      `Several devices match: ${list(matches)}. ` +
        `Give the name or address of yours with ${setting("ble")}.`,
    );
  }
  const others = seen.filter((device) => profile.isCandidate(device));
  const missing =
    knownId === undefined
      ? `No ${profile.title}${wanted === undefined ? "" : ` "${wanted}"`} was found.`
      : `The ${profile.title} that was in use, ${titleOf({ id: knownId, name: "" })}, was not found.`;
  // Not a UserError: it may yet be turned on.
  throw new Error(
    `${missing}${others.length > 0 ? ` In range: ${list(others)}.` : ""} Check that it is ` +
      "on, nearby, and not connected to anything else, such as a phone.",
  );
}
