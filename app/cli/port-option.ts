import { InvalidArgumentError } from "commander";
import { wholeNumber } from "./options.js";

export function portNumber(text: string): number {
  if (wholeNumber(text) > 65535) throw new InvalidArgumentError("Give a port up to 65535.");
  return Number(text);
}
