import { readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import {
  LiveCapture,
  readCapture,
  writeCapture,
  type Capture,
} from "../../../bridges/runtime/capture.js";
import { hostClock } from "../../../core/clock.js";
import { scratchPath } from "../../support/scratch.js";
import { toyFrames } from "./toy-device.js";

const options = { device: "toy", settings: { label: "µ" }, latencyMs: 3 };

async function framesOf(capture: Capture) {
  const frames = [];
  for await (const frame of capture.frames) frames.push(frame);
  return frames;
}

function fileOf(content: string | Buffer) {
  const path = scratchPath("some.capture");
  writeFileSync(path, content);
  return path;
}

test("version 1 is read from its exact bytes", async () => {
  const header = '{"format":"driftlock-capture","version":1,"device":"toy","settings":{}}\n';
  const frames = Buffer.from(
    "0000" + "000000000000f03f" + "00000000" + "0102" + "0000000000000440" + "02000000" + "abcd",
    "hex",
  );
  const capture = await readCapture(fileOf(Buffer.concat([Buffer.from(header), frames])));
  expect(await framesOf(capture)).toEqual([
    { kind: "connected", hostSeconds: 1 },
    { kind: "bytes", hostSeconds: 2.5, lane: 2, bytes: Buffer.from("abcd", "hex") },
  ]);
});

test("a cut capture gives its whole frames and says that it is cut", async () => {
  const path = scratchPath("whole.capture");
  await writeCapture(path, options, toyFrames(9000));
  const capture = await readCapture(fileOf(readFileSync(path).subarray(0, -3)));
  expect(capture.options).toEqual(options);
  expect(await framesOf(capture)).toEqual(toyFrames(8999));
  expect(capture.warnings).toEqual([expect.stringContaining("is incomplete")]);
});

test.each([
  ["", /not a driftlock capture/],
  ["time,value\n1,2\n", /not a driftlock capture/],
  ['{"format":"driftlock-capture","version":2}\n', /version 2.*Update/],
])("%j is refused for what it is", async (content, message) => {
  await expect(readCapture(fileOf(content))).rejects.toThrow(message);
});

test("a capture never replaces a file", async () => {
  const path = fileOf("precious");
  await expect(LiveCapture.create(path, options, hostClock, () => undefined)).rejects.toThrow(
    /already exists/,
  );
  expect(readFileSync(path, "utf8")).toBe("precious");
});
