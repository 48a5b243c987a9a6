import { spawn } from "node:child_process";

const OPENERS: Partial<Record<NodeJS.Platform, string>> = { darwin: "open", win32: "explorer" };

/** Asks the system's browser to show the address. Ctrl-C here leaves that browser open. */
export function openBrowser(url: string, onFailure: () => void): void {
  spawn(OPENERS[process.platform] ?? "xdg-open", [url], { stdio: "ignore", detached: true })
    .on("error", onFailure)
    .unref();
}
