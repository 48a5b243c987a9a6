import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium, type Locator, type Page } from "playwright-core";

const BROWSERS = ["chromium", "chromium-browser", "google-chrome"];
/** It only catches a hang. */
const DEADLINE_MS = 90_000;

export function launchChromium() {
  const folders = (process.env.PATH ?? "").split(delimiter);
  const executablePath = BROWSERS.flatMap((name) => folders.map((at) => join(at, name))).find(
    (path) => existsSync(path),
  );
  if (!executablePath) throw new Error(`None of ${BROWSERS.join(", ")} is on the PATH.`);
  return chromium.launch({ executablePath });
}

/** The page, by the names that a person or a screen reader finds on it. */
export function controlsOf(page: Page) {
  page.setDefaultTimeout(DEADLINE_MS);
  const button = (name: string, within: Page | Locator = page) =>
    within.getByRole("button", { name, exact: true });
  return {
    page,
    button,
    press: (name: string, within?: Locator) => button(name, within).click(),
    field: (label: string) => page.getByLabel(label, { exact: true }),
    card: (name: string) => page.getByRole("region", { name, exact: true }),
    plot: (stream: string) =>
      page.getByRole("img", { name: `Live plot of ${stream}`, exact: true }),
    alarms: page.getByRole("alert", { name: "Problems" }),
    see: (text: string | RegExp, within: Page | Locator = page) =>
      within.getByText(text).first().waitFor(),
    async go(name: string) {
      await page.getByRole("navigation").getByRole("link", { name, exact: true }).click();
      await page.getByRole("heading", { name, level: 1 }).waitFor();
    },
  };
}
