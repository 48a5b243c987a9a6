// What a built checkout offers to programs. A release is kept as these lists, and today's must hold them.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { Command } from "commander";

const load = (checkout, path) => import(pathToFileURL(join(checkout, "dist", path)).href);

export function run(checkout, args, cwd) {
  const main = join(checkout, "dist/app/cli/main.js");
  const env = { ...process.env, DRIFTLOCK_PASSWORD: "released" };
  const { status, stdout, stderr } = spawnSync(process.execPath, [main, ...args], {
    cwd,
    env,
    encoding: "utf8",
  });
  if (status !== 0)
    throw new Error(
      `driftlock ${args.join(" ")} ended with ${status}:\n${stderr}${stdout.slice(0, 2000)}`,
    );
  return stdout;
}

function usesOf(command, words) {
  return command.options.flatMap(({ short, long, required, optional, argChoices }) =>
    [short, long]
      .filter(Boolean)
      .flatMap((flag) =>
        (argChoices ?? [required || optional ? "VALUE" : ""]).map((value) =>
          [...words, flag, value].join(" ").trim(),
        ),
      ),
  );
}

async function flagsOf(checkout) {
  const { COMMANDS } = await load(checkout, "app/cli/command-table.js");
  const defined = async (name, words) => {
    const command = new Command(name);
    await (await COMMANDS[name].load()).define(command, words);
    return command;
  };
  const uses = [];
  for (const name of Object.keys(COMMANDS)) {
    const command = await defined(name, []);
    uses.push(name, ...usesOf(command, [name]));
    for (const part of command.commands.map((known) => known.name())) {
      const { commands } = await defined(name, [part]);
      uses.push(
        `${name} ${part}`,
        ...usesOf(
          commands.find((known) => known.name() === part),
          [name, part],
        ),
      );
    }
  }
  return uses;
}

/** Every path to a value, such as `streams[].name`. */
function fieldsOf(value, path = "") {
  if (Array.isArray(value))
    return [...new Set(value.flatMap((item) => fieldsOf(item, `${path}[]`)))];
  if (value === null || typeof value !== "object") return [path];
  return Object.entries(value).flatMap(([key, item]) =>
    fieldsOf(item, path ? `${path}.${key}` : key),
  );
}

/** The keys and fixed choices that a JSON Schema allows, by device. */
function keysOf(schema, path = "") {
  const device = schema.properties?.device?.const;
  const here = device ? `${path}(${device})` : path;
  return [
    ...Object.entries(schema.properties ?? {}).flatMap(([key, part]) => [
      `${here}.${key}`,
      ...keysOf(part, `${here}.${key}`),
    ]),
    ...[schema.items ?? [], schema.anyOf ?? [], schema.oneOf ?? []]
      .flat()
      .flatMap((part) => keysOf(part, here)),
    ...(schema.enum ?? []).map((choice) => `${here}=${choice}`),
  ];
}

export async function interfaceOf(checkout) {
  return {
    flags: await flagsOf(checkout),
    exports: Object.keys(await load(checkout, "index.js")),
    routes: Object.keys((await load(checkout, "app/dashboard/server/commands.js")).COMMANDS),
    kitKeys: [...new Set(keysOf(JSON.parse(run(checkout, ["kit", "--schema"]))))],
  };
}

/** A digest of each stream's raw stamps and values. */
export async function contentOf(checkout, path) {
  const { openRecording } = await load(checkout, "index.js");
  const recording = await openRecording(path, { password: "released" });
  const content = [];
  for (const { id, header } of recording.streams) {
    const [stamps, values] = [createHash("sha256"), createHash("sha256")];
    for await (const block of recording.blocks({ streamIds: [id], stamps: "raw" })) {
      for (const stamp of block.stampsSeconds) stamps.update(`${stamp}\n`);
      for (const value of block.values) values.update(`${value}\n`);
    }
    content.push({
      name: header.name,
      stamps: stamps.digest("base64"),
      values: values.digest("base64"),
    });
  }
  await recording.close();
  return content;
}

/** The groups, datasets and attributes of an HDF5 file, with their types. */
export async function hdf5LayoutOf(path) {
  const { default: h5wasm } = await import("h5wasm/node");
  await h5wasm.ready;
  const partsOf = (node) => [
    ...Object.keys(node.attrs).map((name) => `${node.path}@${name}`),
    ...(node.keys
      ? node.keys().flatMap((name) => partsOf(node.get(name)))
      : [`${node.path} ${node.dtype} ${node.shape}`]),
  ];
  const file = new h5wasm.File(path, "r");
  const layout = partsOf(file);
  file.close();
  return layout;
}

/** Commands whose JSON is kept. They run in a copy of the release's `files`. */
const JSON_COMMANDS = [
  "info recording.xdf",
  "info recording.clis",
  "convert signals.xdf out.h5",
  "repair recording.xdf repaired.xdf",
  "retime arrivals.csv retimed.csv --rate 100",
  "clean signals.xdf cleaned.xdf --notch 50",
  "rerun fixtures/beplus-direct/second.capture.gz rerun.xdf",
  "sync check fixtures/recording-aligned/recording.xdfz --reference #1 --target Shimmer",
  "regress fixtures",
];

export function jsonFieldsOf(checkout, cwd) {
  const fieldsFrom = (line) =>
    fieldsOf(JSON.parse(run(checkout, [...line.split(" "), "--json"], cwd)));
  return Object.fromEntries(JSON_COMMANDS.map((line) => [line, fieldsFrom(line)]));
}
