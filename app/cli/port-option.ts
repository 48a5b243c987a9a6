import { InvalidArgumentError } from "commander";
import { LAST_PORT } from "../../core/network.js";
import { wholeNumber } from "./options.js";

export function portNumber(text: string): number {
  if (wholeNumber(text) > LAST_PORT) throw new InvalidArgumentError("Give a port up to 65535.");
  return Number(text);
}
