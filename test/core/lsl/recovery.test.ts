import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import type { Backend, LinkEvents } from "../../../core/lsl/backend.js";
import { RecoveringInlet } from "../../../core/lsl/recovering-inlet.js";
import { SimulatedClock } from "../../../core/simulated-clock.js";
import { parseHeader, renderHeader, type StreamSpec } from "../../../core/stream/header.js";
import { specOf } from "./helpers.js";

/** An inlet on a network whose outlets, clocks and answers the test decides. */
function scene(changes: Partial<StreamSpec> = {}) {
  const clock = new SimulatedClock();
  const spec = specOf(changes);
  const outlet = (uid: string, hostname = "lab", more: Partial<StreamSpec> = {}) => {
    const fields = { uid, hostname, created_at: clock.nowSeconds() };
    return { header: parseHeader(renderHeader({ ...spec, ...more }, fields)) };
  };
  const seen = { uids: [], losses: [], unanswered: [], attempts: 0, link: undefined as LinkEvents };
  let announce: (streams) => void;
  let present = [outlet("first")];
  const offset = () => ({
    senderSeconds: clock.nowSeconds(),
    offsetSeconds: 0,
    roundTripSeconds: 0,
  });
  const backend = {
    clock,
    watch(_query, onChange) {
      announce = onChange;
      return clock.after(0, () => onChange(present));
    },
    connect({ header }, events) {
      seen.link = events;
      seen.attempts++;
      const isThere = present.some((stream) => stream.header.uid === header.uid);
      clock.after(0, () => (isThere ? events.onConnected(header) : events.onEnded("refused")));
      return { close: async () => undefined };
    },
    measureOffset: async () => offset(),
  } as Backend;
  const listener = {
    onSamples() {},
    onConnected: ({ uid }) => seen.uids.push(uid),
    onLost(reason, isUnanswered) {
      seen.losses.push(reason);
      seen.unanswered.push(isUnanswered);
    },
  };
  const inlet = new RecoveringInlet(backend, present[0], listener, {}, () => false);
  onTestFinished(() => inlet.close());
  const pass = async (seconds: number) => {
    for (let step = 0; step < seconds * 20; step++) await nextTurn(clock.advance(0.05));
  };
  const show = (...streams) => {
    present = streams;
    announce?.(streams);
    return pass(2);
  };
  const breakOff = async () => {
    await pass(5);
    present = [];
    seen.link.onEnded("closed");
    await pass(1);
  };
  return { pass, seen, inlet, outlet, offset, show, breakOff };
}

test("with two new outlets, recovery waits and says why, until one closes", async () => {
  const { seen, outlet, show, breakOff } = scene();
  await breakOff();
  const second = outlet("b");
  await show(outlet("a"), second);
  expect(seen.uids).toEqual(["first"]);
  expect(seen.losses).toContainEqual(expect.stringMatching(/^2 new outlets .* close all but one/));
  await show(second);
  expect(seen.uids).toEqual(["first", "b"]);
});

test("a sender that stays ambiguous or away is reported once, and retried ever less", async () => {
  const { pass, seen, outlet, show, breakOff } = scene();
  await breakOff();
  await show(outlet("a"), outlet("b"));
  await pass(60);
  expect(seen.losses).toEqual(["closed", "refused", expect.stringMatching(/^2 new outlets/)]);
  expect(seen.unanswered).toEqual([false, false, false]);
  expect(seen.attempts).toBeLessThan(25);
});

test.each([
  ["follows a source id to another computer", {}, "other", {}, ["first", "new"]],
  ["stays on its computer without a source id", { sourceId: "" }, "other", {}, ["first"]],
  ["takes no outlet of another rate", {}, "lab", { nominalRateHz: 200 }, ["first"]],
])("recovery %s", async (_name, first, hostname, changes, uids) => {
  const { seen, outlet, show, breakOff } = scene(first);
  await breakOff();
  await show(outlet("new", hostname, changes));
  expect(seen.uids).toEqual(uids);
});

test("a sender whose clock stops answering is lost, and is back with its next answer", async () => {
  const { pass, seen, inlet, offset } = scene();
  await pass(1);
  for (const round of [offset(), undefined, undefined]) seen.link.onClockRound(round);
  expect(inlet.stats().state).toBe("lost");
  await pass(10);
  seen.link.onClockRound(offset());
  expect(inlet.stats().state).toBe("connected");
  expect(seen).toMatchObject({ uids: ["first", "first"], unanswered: [true], attempts: 1 });
});
