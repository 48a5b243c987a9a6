import { dirname } from "node:path";
import { librariesInPython } from "../../../core/lsl/liblsl/locate.js";
import { PYTHON } from "../peers.js";

/** Lets the liblsl back end find the library in pylsl's wheel. */
export function useLiblslOfPylsl() {
  process.env.DRIFTLOCK_LIBLSL ??= librariesInPython(dirname(dirname(PYTHON)))[0];
}
