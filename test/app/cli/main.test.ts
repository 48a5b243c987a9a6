import { readFileSync } from "node:fs";
import { Command } from "commander";
import { expect, test } from "vitest";
import { COMMANDS } from "../../../app/cli/command-table.js";
import { DEVICES } from "../../../bridges/devices/table.js";
import { runCli } from "../../support/processes.js";

const read = (path: string) => readFileSync(new URL(`../../../${path}`, import.meta.url), "utf8");

async function helpOf([name, ...words]: string[]) {
  let help = "";
  const root = new Command(name).configureOutput({ writeOut: (text) => (help += text) });
  await (await COMMANDS[name].load()).define(root, words);
  const command = root.commands.find((known) => known.name() === words[0]) ?? root;
  command.outputHelp();
  return { help, parts: command.commands.map((part) => part.name()) };
}

test.each(Object.keys(COMMANDS))("the help of %s and of its parts has an example", async (name) => {
  const { help, parts } = await helpOf([name]);
  expect(help).toContain(`Example:\n  driftlock ${name}`);
  for (const part of parts) {
    const own = await helpOf([name, part]);
    expect(own.help).toMatch(new RegExp(`Example:\n.*driftlock ${name} ${part}`, "s"));
  }
});

test("the README links to every device's page", () => {
  for (const name of Object.keys(DEVICES))
    expect(read("README.md")).toContain(`devices/${name}.md`);
});

test("--help lists every command, and has an example", async () => {
  const { code, stdout } = await runCli(["--help"]);
  expect(code).toBe(0);
  for (const name of Object.keys(COMMANDS)) expect(stdout).toContain(`\n  ${name} `);
  expect(stdout).toContain("Example:\n  driftlock demo");
});

test("--version is the package's", async () => {
  const { version } = JSON.parse(read("package.json"));
  expect(await runCli(["--version"])).toEqual({ code: 0, stdout: `${version}\n`, stderr: "" });
});

test.each([["recrod"], ["info"], ["info", "absent.xdf"], ["demo", "--duration", "soon"]])(
  "bad usage gets a message and status 2: %s %s",
  async (...args) => {
    const { code, stdout, stderr } = await runCli(args);
    expect([code, stdout]).toEqual([2, ""]);
    expect(stderr).toMatch(/^error: /);
    expect(stderr).not.toMatch(/^\s+at /m);
  },
);
