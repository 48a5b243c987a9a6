import type { Command } from "commander";
import { LOOPBACK } from "../../../core/network.js";
import {
  DEFAULT_MARKER_PORT,
  sendMarker,
  type MarkerAddress,
} from "../../../recorder/markers/ports.js";
import { addExamples } from "../options.js";
import { portNumber } from "../port-option.js";

export function define(command: Command): void {
  command
    .argument("<text...>", "the marker: free text, a registered message, __start or __stop")
    .option("--host <address>", "the computer that runs the recorder", LOOPBACK)
    .option("--port <port>", "the recorder's --markers port", portNumber, DEFAULT_MARKER_PORT)
    .action((words: string[], address: MarkerAddress) => sendMarker(words.join(" "), address));
  addExamples(command, 'mark "eyes closed"');
}
