import { UserError } from "../../errors.js";
import type { Backend } from "../backend.js";
import type { LslConfig } from "../config.js";

export function openLiblsl(config: LslConfig): Backend {
  throw new UserError(`The liblsl back end is not built yet (${config.path}). Use --lsl builtin.`);
}
