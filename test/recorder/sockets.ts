import { once } from "node:events";
import { connect } from "node:net";
import { onTestFinished } from "vitest";
import { until } from "../support/wait.js";

/** A script's connection to one of the recorder's ports. */
export async function dial(port: number, host = "127.0.0.1") {
  const socket = connect({ port, host, noDelay: true });
  onTestFinished(() => void socket.destroy());
  await once(socket, "connect");
  let heard = "";
  socket.setEncoding("utf8").on("data", (text) => (heard += text));
  const closed = new Promise((resolve) => socket.on("close", resolve).on("error", () => {}));
  async function ask(command: string, lineEnd = "\n") {
    socket.write(command + lineEnd);
    await until(() => heard === "OK" || heard.endsWith("\n"));
    const answer = heard;
    heard = "";
    return answer;
  }
  return { socket, closed, ask, status: async () => JSON.parse(await ask("status")) };
}
