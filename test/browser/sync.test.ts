import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadKit } from "../../kits/kit-file.js";
import { runCli } from "../support/processes.js";
import { scratchFolder } from "../support/scratch.js";
import { until } from "../support/wait.js";
import { visit } from "./visit.js";

const KIT = `version: 1
devices:
  - device: arduino
`;

test("a live sync test draws the lag as it grows, and its file checks alike afterwards", async () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, "bench.yaml"), KIT);
  const { page, press, field, card, see, go } = await visit([], folder);
  await page.getByRole("combobox", { name: "Kit" }).selectOption("bench.yaml");
  await go("Sync");
  // Wide, as a busy machine's timing is not what is judged here.
  await field("Tolerance (ms)").fill("200");
  await field("Duration (s)").fill("600");
  await press("Run live test");
  const chart = page.getByRole("img", { name: /^Lag of Arduino/ });
  const drawnEvents = async () =>
    Number(/at (\d+) events/.exec((await chart.getAttribute("aria-label"))!)![1]);

  const first = await drawnEvents();
  await until(async () => (await drawnEvents()) > first);
  await see("pass so far", card("Result"));
  await press("Stop and analyse");
  await see(/^PASS$/, card("Result"));

  const opening = page.context().waitForEvent("page");
  await page.getByRole("link", { name: "Open the report" }).click();
  const report = await opening;
  await report
    .getByText(/Arduino/)
    .first()
    .waitFor();
  await report.close();

  await field("Recording").selectOption("sync/square-001.xdf");
  await field("Tolerance (ms)").fill("0.001");
  await press("Check file");
  await see(/^FAIL$/, card("Result"));
  expect(existsSync(join(folder, "sync/square-001-square-001.html"))).toBe(true);

  const [reference, target] = await Promise.all(
    ["Reference", "Target 1"].map((label) => field(label).inputValue()),
  );
  const sides = ["--test", "square", "--reference", reference, "--target", target];
  const path = join(folder, "sync/square-001.xdf");
  const { stdout } = await runCli(["sync", "check", path, ...sides, "--json"]);
  const [{ matched, events, jitterMs }] = JSON.parse(stdout).pairs;
  const shown = await page
    .getByRole("region", { name: / against / })
    .first()
    .innerText();
  expect(matched).toBeGreaterThanOrEqual(5);
  expect(shown).toContain(`${matched} of ${events}`);
  expect(shown).toContain(`${jitterMs.toFixed(2)} ms`);
});

test("a kit is made from nothing, checked, and calibrated against its emulator's known delay", async () => {
  const { page, ui, press, button, field, card, see, go } = await visit();
  await go("Set up");
  await field("Kit").selectOption({ label: "A new kit" });
  await field("Add a device").selectOption("shimmer");
  await field("Name of your kit").fill("wrist");
  await press("Save kit");
  await see("Saved as kits/wrist.yaml.");
  await press("Run the checks");
  await page.getByText(/^\d+ checks passed$/).click();
  await see(/streams "Shimmer"/);

  await see("not measured", card("3. Calibrate"));
  await page.getByRole("img", { name: /^Wiring/ }).waitFor();
  expect(await button("Measure and save").isDisabled()).toBe(true);
  await field("Nobody is wearing any of the devices").check();
  await field("Duration (s)").fill("600");
  await press("Measure and save");
  await page.getByRole("img", { name: /^Lag of Shimmer.* at \d\d+ events/ }).waitFor();
  const delayMs = Number(/shimmer: Emulated, with a delay of (\d+)/.exec(ui.output.stderr)![1]);
  // The busier the computer, the more events the estimate needs.
  const offset = page
    .getByRole("region", { name: /^Shimmer against/ })
    .locator('dt:text-is("Offset") + dd');
  await until(async () => Math.abs(parseFloat(await offset.innerText()) - delayMs) < 3);
  await press("Stop and save now");
  await see(/^Set the latency of "Shimmer"/);
  await see(/measured on .* on an emulator/, card("3. Calibrate"));
  const [{ common }] = (await loadKit(join(ui.folder, "kits/wrist.yaml"))).members;
  expect(Math.abs(common.latencyMs! - delayMs)).toBeLessThan(5);

  await go("Devices");
  await press("Start kit");
  await go("Record");
  await see("Each device's latency was measured.");
});
