import { spawn } from "node:child_process";
import { join } from "node:path";

function opener(): string[] {
  if (process.platform !== "win32") return [process.platform === "darwin" ? "open" : "xdg-open"];
  // `explorer` shows a folder when the address has a query, and `start` needs a shell.
  const system = join(process.env.SystemRoot ?? "C:\\Windows", "System32");
  return [join(system, "rundll32.exe"), "url.dll,FileProtocolHandler"];
}

/** Asks the system's browser to show the address. Ctrl-C here leaves that browser open. */
export function openBrowser(url: string, onFailure: () => void): void {
  const [program, ...options] = opener();
  spawn(program!, [...options, url], { stdio: "ignore", detached: true })
    .on("error", onFailure)
    .unref();
}
