import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { every } from "../../core/clock.js";
import { describeStream } from "../../core/stream/header.js";
import { openPeer, readBack } from "../app/dashboard/ui.js";
import { runCli } from "../support/processes.js";
import { visit } from "./visit.js";

type Visit = Awaited<ReturnType<typeof visit>>;

async function startTraining({ field, press, page }: Visit, partSeconds: number) {
  await field("Trials").fill("1");
  await field("Part (s)").fill(String(partSeconds));
  await field("Rest (s)").fill("2");
  await press("Start training");
  return page.getByRole("dialog", { name: "Attention training" });
}

test("a shortened training marks each part, and scores as the command line does", async () => {
  const visited = await visit();
  const { ui, press, card, see, go } = visited;
  await go("Attention");
  await press("Connect");
  await startTraining(visited, 3);
  await see("t_on", card("Score"));

  const path = join(ui.folder, "attention/P001-001.xdf");
  const { streams } = await readBack(path);
  const { values, stampsSeconds } = streams["Attention-markers"];
  expect(values).toEqual(["attention", "rest", "non-attention", "rest", "end"]);
  expect(stampsSeconds[4] - stampsSeconds[0]).toBeGreaterThan(9.5);
  expect(streams.NeuroSky.sampleCount).toBeGreaterThan(512 * 9);
  const score = JSON.parse((await runCli(["attention", "score", path, "--json"])).stdout);
  for (const [name, { meanSeconds }] of [
    ["t_on", score.tOn],
    ["t_off", score.tOff],
  ]) {
    const mean = card("Score").getByRole("row", { name }).getByRole("cell").nth(2);
    expect(await mean.innerText()).toBe(meanSeconds === null ? "–" : `${meanSeconds.toFixed(2)} s`);
  }
});

test("the bar follows the level in the published colours, warns of poor contact, and switches", async () => {
  const peer = await openPeer();
  const outlet = await peer.createOutlet(
    describeStream({
      name: "Headset",
      type: "Attention",
      format: "float32",
      nominalRateHz: 10,
      sourceId: "headset",
      channels: [{ label: "attention" }, { label: "poor_signal" }],
    }),
  );
  let reading = [30, 0];
  onTestFinished(
    every(peer.clock, 0.1, () => {
      const stampsSeconds = Float64Array.of(peer.clock.nowSeconds());
      outlet.push({ stampsSeconds, values: Float32Array.from(reading) });
    }),
  );
  const visited = await visit();
  const { ui, press, card, see, go } = visited;
  await go("Attention");
  const screen = await startTraining(visited, 600);
  await see("Concentrate", screen);
  for (const [level, colour] of [
    [30, "red"],
    [55, "yellow"],
    [80, "green"],
    [20, "red"],
  ] as const) {
    reading = [level, 0];
    await screen.locator(`[aria-valuenow="${level}"] > .${colour}`).waitFor();
  }
  reading = [90, 200];
  await see("Poor contact", screen);
  await press("Stop training", screen);
  await see("t_on", card("Score"));
  const { streams } = await readBack(join(ui.folder, "attention/P001-001.xdf"));
  expect(streams["Attention-switch"].values.slice(-2)).toEqual(["on", "off"]);
  expect(streams["Attention-markers"].values).toEqual(["attention", "end"]);
});
