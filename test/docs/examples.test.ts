import { once } from "node:events";
import { createServer, type AddressInfo } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { channelsOf } from "../../index.js";
import { channelOf, listenTo, stampsOf } from "../support/bridges.js";
import { startProcess } from "../support/processes.js";
import { examplesOf, folderWithExamples } from "./examples.js";

test("each example of the library prints what the page says", async () => {
  const cwd = folderWithExamples("api.md");
  const examples = examplesOf("api.md");
  expect(examples).toHaveLength(6);
  for (const { name, prints } of examples) {
    const result = await startProcess(process.execPath, [name], { cwd }).ended;
    expect(result, name).toEqual({ code: 0, stdout: prints, stderr: "" });
  }
});

test("the example of a new device publishes its samples, and none of its garbage", async () => {
  const server = createServer((socket) => {
    let index = 0;
    const send = () => socket.write(`${index % 256},${(index++ / 4).toFixed(2)}\r\nE7,\r\n`);
    const timer = setInterval(send, 20);
    socket.on("close", () => clearInterval(timer)).on("error", () => undefined);
  }).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  const port = `tcp://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const cwd = folderWithExamples("architecture.md");
  const program = startProcess(process.execPath, ["thermometer.mjs", port], { cwd });

  const stream = await listenTo("Thermometer");
  await stream.untilSamples(25);
  expect(channelsOf(stream.spec)).toMatchObject([{ label: "Skin", unit: "celsius" }]);
  const [values, stamps] = [[...channelOf(stream, 0)], [...stampsOf(stream)]];
  expect(values).toEqual(values.map((_, index) => values[0] + index / 4));
  expect(stamps).toEqual([...new Set(stamps)].sort((a, b) => a - b));
  if (process.platform !== "win32") expect((await program.stop()).code).toBe(0);
});

test("the library exports what was promised", async () => {
  expect(Object.keys(await import("../../index.js")).sort()).toEqual([
    "LineSplitter",
    "UserError",
    "VERSION",
    "channelsOf",
    "checkSync",
    "createCompensator",
    "defineBridge",
    "describeStream",
    "fieldEquals",
    "memoryRecording",
    "openRecording",
    "openTransport",
    "readPort",
    "retime",
    "saveRecording",
    "startRecording",
  ]);
});
