import type { Command } from "commander";
import { openTransport } from "../../../core/lsl/open.js";
import type { FoundStream, LslBackend } from "../../../core/lsl/transport.js";
import { addExamples, jsonOption, lslOption, positiveNumber } from "../options.js";
import { note, print, printJson, table } from "../output.js";

interface Options {
  query?: string;
  timeout: number;
  lsl: LslBackend;
  json?: boolean;
}

function describe({ header, address }: FoundStream) {
  return {
    name: header.name,
    type: header.type,
    format: header.format,
    channels: header.channelCount,
    nominalRate: header.nominalRateHz,
    sourceId: header.sourceId,
    hostname: header.hostname,
    address: address ?? null,
    uid: header.uid,
  };
}

async function listStreams({ query = "", timeout, lsl, json }: Options): Promise<void> {
  const transport = await openTransport({ backend: lsl });
  const found = await transport
    .discover(query, { timeoutSeconds: timeout })
    .finally(() => transport.close());
  const streams = found
    .map(describe)
    .sort(
      (a, b) => a.name.localeCompare(b.name, "en", { numeric: true }) || (a.uid < b.uid ? -1 : 1),
    );
  if (json) return printJson({ streams });
  if (streams.length === 0) {
    const which = query ? "matching stream" : "stream";
    return note(
      `No ${which} answered within ${timeout} s. If you expected one, run: driftlock doctor`,
    );
  }
  const rows = streams.map((stream) => [
    stream.name,
    stream.type,
    String(stream.channels),
    stream.nominalRate > 0 ? `${Number(stream.nominalRate.toFixed(4))} Hz` : "irregular",
    stream.format,
    stream.address ? `${stream.hostname} (${stream.address})` : stream.hostname,
    stream.sourceId,
  ]);
  print(table([["Name", "Type", "Channels", "Rate", "Format", "Host", "Source id"], ...rows]));
}

export function define(command: Command): void {
  command
    .option("--query <xpath>", "list only the streams that match this XPath query")
    .option("--timeout <seconds>", "how long to wait for answers", positiveNumber, 1.5)
    .addOption(lslOption())
    .addOption(jsonOption())
    .action(listStreams);
  addExamples(command, "streams", `streams --query "type='EEG' and channel_count>8" --json`);
}
