import { isDerived } from "../../analysis/processing/derived-header.js";
import type { TestRole } from "../../bridges/runtime/device.js";
import { UserError } from "../../core/errors.js";
import type { RecordedStream } from "../../core/formats/recording.js";
import { setting } from "../../core/setting-names.js";
import { isOnComputerClock } from "../../core/stream/provenance.js";
import { selectorOf } from "../../core/stream/select-stream.js";
import type { MemberStatus } from "../../kits/running-member.js";
import { choosePairs } from "../pairs.js";
import type { SyncSettings, SyncTest } from "../result.js";

/** What the user fixed. The rest is chosen from the kit. */
export type LiveChoices = Partial<Omit<SyncSettings, "test" | "onProgress">>;

/** In their order, but with those first that can tell a latency. */
function bestReferenceFirst<Item extends { stream: RecordedStream }>(items: Item[]): Item[] {
  const rank = ({ stream }: Item) => Number(!isOnComputerClock(stream.header));
  return items.toSorted((a, b) => rank(a) - rank(b));
}

/** Chooses the pairs of one test from what a kit has recorded, in the kit's order. */
export function planTest(
  test: SyncTest,
  members: readonly (MemberStatus & TestRole)[],
  recorded: readonly RecordedStream[],
  choices: LiveChoices,
): SyncSettings {
  const streamsOf = ({ bridge }: MemberStatus) =>
    (bridge?.streams ?? []).flatMap(({ name }) =>
      recorded.filter(({ header }) => header.name === name),
    );
  const own = members.flatMap(streamsOf);
  const main = members.flatMap((one) => (one.hasNoInput ? [] : streamsOf(one).slice(0, 1)));
  const vendors = recorded
    .filter((stream) => !own.includes(stream) && !isDerived(stream.header))
    .toSorted((a, b) => a.header.name.localeCompare(b.header.name));
  const signals = bestReferenceFirst(
    [...main, ...vendors]
      .filter(({ header }) => header.nominalRateHz > 0)
      .map((stream) => ({ stream, channels: [] })),
  );
  const [markers, ...otherMarkers] = bestReferenceFirst(
    members.flatMap((member) => {
      const stream = streamsOf(member).find(({ header }) => header.format === "string");
      return stream && member.fallingEdgeMarker ? { stream, value: member.fallingEdgeMarker } : [];
    }),
  );
  const pairs = choosePairs(test, recorded, { signals, markers }, choices);
  if (!pairs) {
    const needs =
      test === "blink"
        ? "an EEG device and an eye tracker"
        : "two devices that receive the test wave";
    throw new UserError(
      `The ${test} test needs ${needs}. Add them to the kit, or choose with ${setting("reference")} and ${setting("targets")}.`,
    );
  }
  // Against a generator, an amplifier's own markers have a latency to measure too.
  const isCalibrating = test === "square" && markers && isOnComputerClock(markers.stream.header);
  if (!isCalibrating || choices.reference || choices.targets || !otherMarkers[0])
    return { ...choices, test, ...pairs };
  const marked = otherMarkers.map(({ stream }) => selectorOf(recorded, { stream, channels: [] }));
  const targetMarker = choices.targetMarker ?? otherMarkers[0].value;
  return { ...choices, test, ...pairs, targets: [...pairs.targets, ...marked], targetMarker };
}
