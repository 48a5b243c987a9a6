import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { delimiter, resolve, win32 } from "node:path";
import { UserError } from "../../../core/errors.js";
import { setting } from "../../../core/setting-names.js";
import type { LibraryRoute } from "./structs.js";

// In a Windows library, the offset of its header stands here, and the header names the processor.
const HEADER_POINTER_OFFSET = 0x3c;
const BITS_OF_MACHINE = new Map([
  [0x014c, 32],
  [0x8664, 64],
]);

const OWN_BITS = process.arch === "ia32" ? 32 : 64;
const SDK_LIBRARY = OWN_BITS === 32 ? "iViewXAPI.dll" : "iViewXAPI64.dll";

function usualPath(route: LibraryRoute): string {
  if (route === "mygaze-api") return "myGazeAPI.dll";
  const programs = process.env["ProgramFiles(x86)"] ?? "C:\\Program Files (x86)";
  const inSdk = win32.join(programs, "SMI", "iView X SDK", "bin", SDK_LIBRARY);
  return existsSync(inSdk) ? inSdk : SDK_LIBRARY;
}

export function libraryPath(route: LibraryRoute, given: string | undefined): string {
  if (given !== undefined) return existsSync(given) ? resolve(given) : given;
  if (process.platform === "win32") return usualPath(route);
  throw new UserError(
    "SMI's libraries exist only for Windows. Run this bridge on the tracker's computer, " +
      `or use ${setting("route", "udp")} with an iView X server.`,
  );
}

async function bitsOf(path: string): Promise<number | undefined> {
  const folders = [".", ...(process.env.PATH ?? "").split(delimiter)];
  const found = folders.map((folder) => resolve(folder, path)).find((file) => existsSync(file));
  try {
    const bytes = await readFile(found ?? path);
    const header = bytes.readUInt32LE(HEADER_POINTER_OFFSET);
    if (bytes.toString("latin1", header, header + 4) !== "PE\0\0") return undefined;
    return BITS_OF_MACHINE.get(bytes.readUInt16LE(header + 4));
  } catch {
    return undefined;
  }
}

/** A program can load only a library of its own width, and Windows' message does not say so. */
export async function refuseOtherWidth(route: LibraryRoute, path: string): Promise<void> {
  const bits = await bitsOf(path);
  if (bits === undefined || bits === OWN_BITS) return;
  const remedy =
    route === "iviewx-api"
      ? `Give the SDK's ${SDK_LIBRARY} with ${setting("library")}.`
      : `Install driftlock a second time, with a ${bits}-bit Node (20 and 22 have one for Windows), and start only this bridge with it. A kit records its stream if you list it under alsoRecord.`;
  throw new UserError(
    `${path} is a ${bits}-bit library, and this Node is ${OWN_BITS}-bit. ${remedy}`,
  );
}
