import type { Command } from "commander";

interface CommandEntry {
  summary: string;
  /** `words` are the arguments after the command's name, for one that loads its own parts on demand. */
  load: () => Promise<{ define(command: Command, words: string[]): void | Promise<void> }>;
}

export const COMMANDS: Record<string, CommandEntry> = {
  demo: {
    summary: "record an emulated, drifting EPOC and prove it aligned",
    load: () => import("./commands/demo.js"),
  },
  ui: { summary: "serve the dashboard", load: () => import("./commands/ui.js") },
  kit: {
    summary: "run a set of devices, each in a supervised process",
    load: () => import("./commands/kit.js"),
  },
  bridge: { summary: "publish one device on LSL", load: () => import("./commands/bridge.js") },
  emulate: {
    summary: "play a device's side of its wire",
    load: () => import("./commands/emulate.js"),
  },
  rerun: {
    summary: "run a capture through its bridge again",
    load: () => import("./commands/rerun.js"),
  },
  doctor: {
    summary: "find what keeps devices or streams from working",
    load: () => import("./commands/doctor.js"),
  },
  streams: {
    summary: "list the streams on the network",
    load: () => import("./commands/streams.js"),
  },
  record: { summary: "record streams to a file", load: () => import("./commands/record.js") },
  mark: { summary: "send a marker to a recording", load: () => import("./commands/mark.js") },
  info: { summary: "show what a recording holds", load: () => import("./commands/info.js") },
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
    summary: "make a whole file from a damaged one",
    load: () => import("./commands/repair.js"),
  },
  retime: {
    summary: "give a recording better time stamps",
    load: () => import("./commands/retime.js"),
  },
  sync: { summary: "test whether streams are aligned", load: () => import("./commands/sync.js") },
  regress: {
    summary: "compare fixtures with their baselines",
    load: () => import("./commands/regress.js"),
  },
  clean: { summary: "filter and clean a recording", load: () => import("./commands/clean.js") },
  process: {
    summary: "filter and clean a live stream",
    load: () => import("./commands/process.js"),
  },
  attention: { summary: "score attention training", load: () => import("./commands/attention.js") },
};
