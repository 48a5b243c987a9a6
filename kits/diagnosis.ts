import { diagnoseLsl, type Finding } from "../core/lsl/diagnose.js";
import type { TransportOptions } from "../core/lsl/transport.js";
import { checkComputer } from "./check-computer.js";

/** All that `doctor` checks without a kit. It opens no device, so it is safe while recording. */
export async function diagnose(options: TransportOptions = {}): Promise<Finding[]> {
  return [...(await checkComputer()), ...(await diagnoseLsl(options))];
}
