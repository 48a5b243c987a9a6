import type { Command } from "commander";

interface CommandEntry {
  summary: string;
  /** `words` are the arguments after the command's name, for one that loads its own parts on demand. */
  load: () => Promise<{ define(command: Command, words: string[]): void | Promise<void> }>;
}

export const COMMANDS: Record<string, CommandEntry> = {
  demo: {
    summary: "record two emulated devices and test their alignment",
    load: () => import("./commands/demo.js"),
  },
  ui: { summary: "open the dashboard in a browser", load: () => import("./commands/ui.js") },
  kit: {
    summary: "run several devices together, and record them",
    load: () => import("./commands/kit.js"),
  },
  bridge: { summary: "publish one device on LSL", load: () => import("./commands/bridge.js") },
  emulate: {
    summary: "imitate a device, to try a bridge without hardware",
    load: () => import("./commands/emulate.js"),
  },
  rerun: {
    summary: "make a recording from a capture (a device's saved raw data)",
    load: () => import("./commands/rerun.js"),
  },
  doctor: {
    summary: "check the computer, LSL and devices for problems",
    load: () => import("./commands/doctor.js"),
  },
  streams: {
    summary: "list the streams on the network",
    load: () => import("./commands/streams.js"),
  },
  record: { summary: "record streams to a file", load: () => import("./commands/record.js") },
  mark: { summary: "send a marker to a recording", load: () => import("./commands/mark.js") },
  info: { summary: "show what a recording contains", load: () => import("./commands/info.js") },
  report: {
    summary: "check the quality of a recording",
    load: () => import("./commands/report.js"),
  },
  convert: {
    summary: "write a recording in another format",
    load: () => import("./commands/convert.js"),
  },
  bids: { summary: "add recordings to a BIDS dataset", load: () => import("./commands/bids.js") },
  repair: {
    summary: "recover the data in a damaged XDF file",
    load: () => import("./commands/repair.js"),
  },
  retime: {
    summary: "correct the time stamps of a recording",
    load: () => import("./commands/retime.js"),
  },
  sync: { summary: "test whether streams are aligned", load: () => import("./commands/sync.js") },
  regress: {
    summary: "check that stored test recordings still give the same results",
    load: () => import("./commands/regress.js"),
  },
  clean: { summary: "filter and clean a recording", load: () => import("./commands/clean.js") },
  process: {
    summary: "filter and clean a live stream",
    load: () => import("./commands/process.js"),
  },
  attention: { summary: "score attention training", load: () => import("./commands/attention.js") },
};
