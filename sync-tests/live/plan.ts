import type { Kit, KitMember } from "../../kits/kit.js";
import type { MemberStatus } from "../../kits/running-member.js";
import { UserError } from "../../core/errors.js";
import type { RecordedStream } from "../../core/formats/recording.js";
import { isDerived } from "../../analysis/processing/derived-header.js";
import { provenanceOf } from "../../core/stream/provenance.js";
import type { SyncSettings, SyncTest } from "../result.js";

const ADDED_LABEL = "Bench BE Plus Time Marker";

/**
 * The published pairs are all measured from a BE Plus. An emulated kit that has none gets one as
 * its reference, and one that has a single BE Plus gets a second to compare it with.
 */
export function withBenchAmplifier(kit: Kit): Kit {
  if (kit.members.filter(({ device }) => device === "beplus").length > 1) return kit;
  const added: KitMember = {
    label: ADDED_LABEL,
    device: "beplus",
    common: { name: ADDED_LABEL },
    settings: {},
    emulation: { ip: "127.0.0.9", driftPpm: -25, seed: 2 },
    place: kit.source,
  };
  return { ...kit, members: [...kit.members, added] };
}

/** What the user fixed. The rest is chosen from the kit. */
export type LiveChoices = Partial<Omit<SyncSettings, "test" | "onProgress">>;

/** The markers that each reference device gives for a falling edge. */
const FALLING_EDGE_MARKERS: Record<string, string> = { beplus: "TTL", arduino: "falling" };

/** Chooses the pairs of one test from what a kit has recorded, in the kit's order. */
export function planTest(
  test: SyncTest,
  members: readonly MemberStatus[],
  recorded: readonly RecordedStream[],
  choices: LiveChoices,
): SyncSettings {
  const inOrder = (names: (string | undefined)[]) =>
    names.flatMap((name) => recorded.filter(({ header }) => header.name === name));
  const own = inOrder(
    members.flatMap(({ bridge }) => bridge?.streams.map(({ name }) => name) ?? []),
  );
  const main = inOrder(members.map(({ bridge }) => bridge?.streams[0]?.name));
  const vendors = recorded
    .filter((stream) => !own.includes(stream) && !isDerived(stream.header))
    .toSorted((a, b) => a.header.name.localeCompare(b.header.name));
  const signals = [...main, ...vendors].filter(({ header }) => header.nominalRateHz > 0);
  const selector = ({ id, header }: RecordedStream): string =>
    recorded.filter((other) => other.header.name === header.name).length > 1
      ? `#${id}`
      : header.name;
  const markerOf = ({ header }: RecordedStream) =>
    FALLING_EDGE_MARKERS[provenanceOf(header).device ?? ""];
  const isGaze = ({ header }: RecordedStream) => header.type === "Gaze";

  const edges = own.find((stream) => stream.header.format === "string" && markerOf(stream));
  const likely =
    test === "blink"
      ? signals.find(({ header }) => header.type === "EEG")
      : (edges ?? signals.find((stream) => !isGaze(stream)));
  const reference = choices.reference ?? (likely && selector(likely));
  const others = signals.filter((stream) => isGaze(stream) === (test === "blink")).map(selector);
  const targets =
    choices.targets ??
    others.filter((name) => name !== reference && !reference?.startsWith(`${name}:`));
  if (reference === undefined || targets.length === 0) {
    const needs =
      test === "blink" ? "an EEG device and an eye tracker" : "two devices that see the wave";
    throw new UserError(
      `The ${test} test needs ${needs}. Add them to the kit, or name --reference and --target.`,
    );
  }
  const marker =
    choices.marker ??
    (test !== "blink" && edges && reference === selector(edges) ? markerOf(edges) : undefined);
  return { ...choices, test, reference, targets, marker };
}
