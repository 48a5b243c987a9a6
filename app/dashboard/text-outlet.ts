import { hostname } from "node:os";
import type { Outlet, Transport } from "../../core/lsl/transport.js";
import { describeStream } from "../../core/stream/header.js";
import type { XmlTree } from "../../core/stream/xml.js";

/** Its source id is fixed, so that another program's inlet finds it again for the next run. */
export function openTextOutlet(
  transport: Transport,
  name: string,
  desc?: XmlTree,
): Promise<Outlet> {
  return transport.createOutlet(
    describeStream({
      name,
      type: "Markers",
      format: "string",
      nominalRateHz: 0,
      sourceId: `driftlock-${name}-${hostname()}`,
      channels: [{ label: "Marker", type: "Marker" }],
      desc,
    }),
  );
}

export function pushText(outlet: Outlet, text: string, hostSeconds: number): void {
  outlet.push({ stampsSeconds: Float64Array.of(hostSeconds), values: [text] });
}
