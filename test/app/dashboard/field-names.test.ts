import { expect, test } from "vitest";
import { fieldNamer } from "../../../app/dashboard/field-names.js";
import { Child } from "../../../kits/child.js";
import type { bridgeTask } from "../../../kits/tasks/bridge.js";
import { CLI_PATH } from "../../support/processes.js";

test.each([
  ["page", 'the field "Port" is needed'],
  ["kit", '"port:" is needed'],
  ["flags", "--port is needed"],
] as const)("a child's refusal names settings for the %s", async (settingNames, words) => {
  const child = new Child<typeof bridgeTask>({
    launcher: { cliPath: CLI_PATH, settingNames },
    title: ["bridge", "shimmer"],
    input: { options: { device: "shimmer", settings: {} }, backend: "builtin" },
  });
  expect(await child.ended).toEqual({ kind: "refusal", message: expect.stringContaining(words) });
});

test("a setting that has no field is named by where it can be set", async () => {
  const name = await fieldNamer(["emotiv"]);
  expect([name("latencyMs", 70), name("ca")]).toEqual([
    'the field "Latency (ms)" set to 70',
    '"ca:" in a kit file',
  ]);
});
