import type { Browser, Locator } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished, vi } from "vitest";
import { startUi } from "../app/dashboard/ui.js";
import { until } from "../support/wait.js";
import { controlsOf, launchChromium } from "./page.js";

/** It only catches a hang. Each step has a deadline of its own. */
vi.setConfig({ testTimeout: 900_000 });

let browser: Browser;
beforeAll(async () => void (browser = await launchChromium()));
afterAll(() => browser?.close());

/** A new dashboard in a new tab. The test fails if the page throws, or asks for anything from elsewhere. */
export async function visit(flags: string[] = [], folder?: string) {
  const ui = await startUi(flags, folder);
  const context = await browser.newContext({ viewport: { width: 1280, height: 800 } });
  const faults: string[] = [];
  const { origin } = new URL(ui.url);
  context.on("weberror", (fault) => faults.push(String(fault.error().stack)));
  context.on("request", (request) => {
    if (new URL(request.url()).origin !== origin) faults.push(request.url());
  });
  const controls = controlsOf(await context.newPage());
  onTestFinished(async ({ task }) => {
    if (task.result?.state === "fail")
      console.error(await controls.page.locator("body").innerText(), ui.output.stderr);
    await context.close();
    expect(faults).toEqual([]);
  });
  await controls.page.goto(ui.url);
  const { page, button, press, see } = controls;
  /** A busy computer may stall a stream between "Ready" and the press. A person would try again. */
  async function startWhenReady(start = () => press("Start recording")) {
    const [started, asked] = [button("Stop recording"), button("Record anyway")];
    for (;;) {
      await see("Ready to record");
      await start();
      await started
        .or(asked)
        .or(page.getByText("The checklist is not complete. "))
        .first()
        .waitFor();
      if (await started.isVisible()) return;
      await page.keyboard.press("Escape");
    }
  }
  return { ...controls, ui, startWhenReady };
}

/** The columns of a plot that hold a trace's blue, which no axis or marker has. */
export function inkedColumns(plot: Locator) {
  return plot.locator("canvas").evaluate((canvas: HTMLCanvasElement) => {
    const { width, height } = canvas;
    const { data } = canvas.getContext("2d")!.getImageData(0, 0, width, height);
    const columns = new Set<number>();
    for (let at = 0; at < data.length; at += 4)
      if (data[at + 2] > data[at] + 100 && data[at + 3] > 100) columns.add((at / 4) % width);
    return [...columns].sort((a, b) => a - b);
  });
}

export function pictureOf(plot: Locator) {
  return plot.locator("canvas").evaluate((canvas: HTMLCanvasElement) => canvas.toDataURL());
}

export async function seeTraces(plot: Locator) {
  await plot.scrollIntoViewIfNeeded();
  await until(async () => (await inkedColumns(plot)).length > 50);
}

/** Resolves once the plot has a trace, and has then changed three times. */
export async function seeMoving(plot: Locator) {
  await seeTraces(plot);
  const pictures = new Set<string>();
  await until(async () => pictures.add(await pictureOf(plot)).size > 3);
}
