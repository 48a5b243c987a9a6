import { expect, test } from "vitest";
import { ribbon } from "../../../sync-tests/quality/tracks.js";
import { PART_COUNT } from "../../../sync-tests/quality/timeline.js";

test("a value with missing ones on both sides is drawn with some width", () => {
  const values = Array.from({ length: PART_COUNT }, (_, part) => (part === 10 ? 5 : null));
  const drawing = ribbon({ low: values, high: values, lost: values.map(() => 1) }, [0, 10], 20);
  const numbers = /M([^z]+)z/.exec(drawing)![1]!.split(" ").map(Number);
  const xs = numbers.filter((_, at) => at % 2 === 0);
  expect(Math.max(...xs)).toBeGreaterThan(Math.min(...xs));
});
