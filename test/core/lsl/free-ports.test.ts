import { createSocket } from "node:dgram";
import { once } from "node:events";
import { expect, onTestFinished, test } from "vitest";
import { loadConfig } from "../../../core/lsl/config.js";
import { FreePorts } from "../../../core/lsl/wire/free-ports.js";
import { parseDatagram } from "../../../core/lsl/wire/messages.js";
import { renderHeader } from "../../../core/stream/header.js";
import { configWith, findAll, specOf, transportForTest } from "./helpers.js";

test("only the ports that are next in line are probed, and a held one again when its time is up", () => {
  const probed = [];
  const ports = new FreePorts([1, 2, 3, 4, 5, 6, 7], (port) => probed.push(port));
  ports.noteHeld(1, 10);
  ports.noteHeld(3, 20);
  ports.probeLowest(5);
  ports.probeNext(5);
  expect(probed.splice(0)).toEqual([2, 4, 5, 6]);
  ports.probeLowest(10);
  expect(probed).toEqual([1, 2, 4]);
});

test("an outlet that opens between two waves of queries is found by a probe of its port", async () => {
  const socket = createSocket("udp4");
  await once(socket.bind(0, "127.0.0.1"), "listening");
  onTestFinished(() => void socket.close());
  const { port } = socket.address();
  const fields = {
    uid: "new",
    session_id: loadConfig().sessionId,
    v4data_port: port,
    v4service_port: port,
  };
  const xml = renderHeader(specOf(), fields);
  let wasProbed = false;
  socket.on("message", (bytes, peer) => {
    const datagram = parseDatagram(bytes);
    if (datagram.kind === "probe") socket.send(" 0 0 1 1", peer.port, peer.address);
    else if (wasProbed)
      socket.send(`${datagram.queryId}\r\n${xml}`, datagram.returnPort, peer.address);
    wasProbed = datagram.kind === "probe";
  });
  const transport = await transportForTest({
    configPath: configWith({ BasePort: port, PortRange: 1 }),
  });
  expect(await findAll(transport, "")).toMatchObject([{ header: { uid: "new" } }]);
});
