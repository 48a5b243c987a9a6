// The least that a recorder in Node can cost: it copies an outlet's bytes to a file, unread, with
// the recorder's batches and syncs. Arguments: the file, and the outlet's data port on this computer.
import { fdatasync, openSync, writeSync } from "node:fs";
import { connect } from "node:net";

const BATCH_MS = 125;
const SYNC_MS = 2000;

const file = openSync(process.argv[2], "wx");
const buffer = Buffer.allocUnsafeSlow(1024 * 1024);
const callback = (byteCount) => {
  for (let at = 0; at < byteCount;) at += writeSync(file, buffer, at, byteCount - at);
  return byteCount === buffer.length;
};
const socket = connect({
  host: "127.0.0.1",
  port: Number(process.argv[3]),
  onread: { buffer, callback },
});
socket.write("LSL:streamfeed/110\r\nMax-Buffer-Length: 10000000\r\n\r\n", () =>
  console.log("copying"),
);
socket.on("close", () => process.exit());
setInterval(() => socket.resume(), BATCH_MS);
setInterval(() => fdatasync(file, () => undefined), SYNC_MS);
