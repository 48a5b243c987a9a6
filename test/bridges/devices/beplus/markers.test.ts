import { expect, test } from "vitest";
import { MarkerFinder } from "../../../../bridges/devices/beplus/markers.js";
import { beplusSettings } from "../../../../bridges/devices/beplus/settings.js";

const finderWith = (settings = {}) => new MarkerFinder(beplusSettings.parse(settings), 256);

test("a flag gives one event, however long it stays up and wherever a block ends", () => {
  const finder = finderWith();
  expect(finder.find([0, 1, 1])).toEqual({ texts: ["TTL"], samples: [1], notices: [] });
  expect(finder.find([1, 3, 2, 0, 3])).toMatchObject({
    texts: ["button", "TTL", "button"],
    samples: [1, 4, 4],
  });
});

test("a flag that is already up at the start, or NaN, gives none", () => {
  expect(finderWith().find([1, NaN, 1, 0, NaN, 0]).texts).toEqual([]);
});

test("flags may be active low, in a signed channel", () => {
  const finder = finderWith({ idleValue: 0xffff, ttlMask: 0x8000, buttonMask: 0x10 });
  expect(finder.find([-1, 0x7fff, -1, -17])).toEqual({
    texts: ["TTL", "button"],
    samples: [1, 3],
    notices: [],
  });
});

test("a value that the masks do not explain is reported once, and a signal only a few times", () => {
  expect(finderWith().find([0, 64, 0, 64]).notices).toEqual([
    { kind: "notice", message: expect.stringMatching(/64 \(0x0040\).*--show-values/) },
  ]);
  const { texts, notices } = finderWith().find(Array.from({ length: 500 }, (_, at) => at + 0.5));
  expect([texts.length, notices.length]).toEqual([0, 4]);
});

test("until a mask is set, a flag in any other bit is a marker too, so that none is lost", () => {
  expect(finderWith().find([0, 64, 64, 0, 255, 0, 1]).texts).toEqual([
    "flag 0x0040",
    "flag 0x00ff",
    "TTL",
  ]);
  expect(finderWith({ ttlMask: 1 }).find([0, 64, 0, 65]).texts).toEqual(["TTL"]);
});

test("the values that the channel takes can be shown", () => {
  expect(finderWith({ showValues: true }).find([0, 0, 0, 64, 0]).notices).toMatchObject([
    { message: "The service channel starts at 0 (0x0000)." },
    { message: "The service channel went to 64 (0x0040) after 3 samples at 0." },
    { message: "The service channel went to 0 (0x0000) after 1 sample at 64." },
  ]);
});
