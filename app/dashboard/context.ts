import type { Launcher } from "../../kits/child.js";
import type { Transport } from "../../core/lsl/transport.js";
import type { Notice } from "../../recorder/types.js";
import type { DataFolder } from "./data-folder.js";

/** What every part of the dashboard is handed. */
export interface Context {
  folder: DataFolder;
  transport: Transport;
  launcher: Launcher;
  isEmulated: boolean;
  /** How long a device may take to send its first sample. */
  deviceWaitSeconds: number;
  /** Where the recorder takes markers over TCP and UDP, if that was asked for. */
  markerAddress?: { host: string; port: number };
  notify: (level: Notice["level"], text: string) => void;
  /** Nothing is to be started any more. */
  isClosing: () => boolean;
  /** Sends the state now, for a change that must not wait for the next round. */
  publish: () => void;
}
