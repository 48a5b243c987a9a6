import { UserError, messageOf } from "../../../core/errors.js";
import { setting } from "../../../core/setting-names.js";
import { libraryPath, refuseOtherWidth } from "./library-file.js";
import { SAMPLE_BYTES, type LibraryRoute } from "./structs.js";

export const SUCCESS = 1;

const PARAMETERS = {
  iV_Connect: ["const char *", "int", "const char *", "int"],
  iV_ConnectLocal: [],
  iV_Disconnect: [],
  iV_GetCurrentTimestamp: ["void *"],
  iV_GetSystemInfo: ["void *"],
  iV_SetSampleCallback: ["void *"],
};
export type FunctionName = keyof typeof PARAMETERS;

export interface VendorLibrary {
  has: (name: FunctionName) => boolean;
  /**
   * Gives the return code. Every call runs off the main thread: the library's own thread waits for
   * our event loop in each callback, so a call that waited for that thread here would deadlock.
   */
  call: (name: FunctionName, ...values: unknown[]) => Promise<number>;
  /** A C function that takes a sample by value. */
  register(onSample: (struct: Buffer) => void): { pointer: unknown; release(): void };
}

// Kept for good, as unloading a library whose thread still runs would crash the process.
const loaded = new Map<string, VendorLibrary>();

export async function loadVendorLibrary(
  route: LibraryRoute,
  givenPath: string | undefined,
): Promise<VendorLibrary> {
  const path = libraryPath(route, givenPath);
  const key = `${route} ${path}`;
  if (!loaded.has(key)) loaded.set(key, await bind(route, path));
  return loaded.get(key)!;
}

async function bind(route: LibraryRoute, path: string): Promise<VendorLibrary> {
  const { default: koffi } = await import("koffi");
  let library: ReturnType<typeof koffi.load>;
  try {
    library = koffi.load(path);
  } catch (error) {
    await refuseOtherWidth(route, path);
    throw new UserError(
      `Cannot load ${path} (${messageOf(error)}). Install the tracker's SDK and the Visual C++ ` +
        `runtime, or give the file with ${setting("library")}.`,
    );
  }
  const find = (name: FunctionName) => {
    const parameters = route === "mygaze-api" && name === "iV_Connect" ? [] : PARAMETERS[name];
    try {
      return library.func("__stdcall", name, "int", parameters);
    } catch {
      return undefined;
    }
  };
  const functions = new Map(
    (Object.keys(PARAMETERS) as FunctionName[]).map((name) => [name, find(name)]),
  );
  // The decoder reads the fields, so that a capture holds the struct as it came.
  const sample = koffi.struct({ bytes: koffi.array("uint8_t", SAMPLE_BYTES[route], "Typed") });
  const callbackType = koffi.pointer(koffi.proto("__stdcall", null, "int", [sample]));
  return {
    has: (name) => functions.get(name) !== undefined,
    async call(name, ...values) {
      const found = functions.get(name);
      if (!found)
        throw new UserError(
          `${path} has no ${name}. Check ${setting("library")} and ${setting("route")}.`,
        );
      return new Promise<number>((done, fail) => {
        found.async(...values, (error: Error | null, code: number) =>
          error ? fail(error) : done(code),
        );
      });
    },
    register(onSample) {
      const pointer = koffi.register(({ bytes }: { bytes: Uint8Array }) => {
        onSample(Buffer.from(bytes));
        return SUCCESS;
      }, callbackType);
      return { pointer, release: () => koffi.unregister(pointer) };
    },
  };
}
