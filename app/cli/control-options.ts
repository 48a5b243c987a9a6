// The ports through which a stimulus computer controls `kit` and `ui`. Each is off unless asked for.
import { InvalidArgumentError, type Command } from "commander";
import { UserError } from "../../core/errors.js";
import { LOOPBACK } from "../../core/network.js";
import { DEFAULT_CONTROL_PORT } from "../../recorder/control/labrecorder-config.js";
import { DEFAULT_MARKER_PORT } from "../../recorder/markers/ports.js";
import { portNumber } from "./port-option.js";

export interface ControlFlags {
  remote?: number | true;
  markers?: number | true;
  bind: string;
}

/** Node would take an empty address as every address. */
export function listeningAddress(text: string): string {
  const host = text.trim().replace(/^\[(.*)\]$/, "$1");
  if (!host) throw new InvalidArgumentError("Give an address, such as 127.0.0.1.");
  return host;
}

export function addControlOptions(command: Command): Command {
  return command
    .option(
      "--remote [port]",
      `accept LabRecorder's remote commands (port: ${DEFAULT_CONTROL_PORT})`,
      portNumber,
    )
    .option(
      "--markers [port]",
      `receive markers over TCP and UDP while recording (port: ${DEFAULT_MARKER_PORT})`,
      portNumber,
    )
    .option(
      "--bind <address>",
      "the address on which the marker and control ports listen",
      listeningAddress,
      LOOPBACK,
    );
}

export function controlPortsOf({
  remote,
  markers,
  bind: host,
}: ControlFlags): Record<"remote" | "markers", { host: string; port: number } | undefined> {
  // Each recording opens the port anew, so a sender could not know a port that was picked for it.
  if (markers === 0) throw new UserError("--markers needs a fixed port. Give a port number.");
  const at = (port: number | true | undefined, usual: number) =>
    port === undefined ? undefined : { host, port: port === true ? usual : port };
  return { remote: at(remote, DEFAULT_CONTROL_PORT), markers: at(markers, DEFAULT_MARKER_PORT) };
}
