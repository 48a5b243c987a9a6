import { Command } from "commander";
import { COMMANDS } from "../../dist/app/cli/command-table.js";
import { flagOf } from "../../dist/app/cli/flag-names.js";
import { DEVICES, loadBridge, loadEmulator } from "../../dist/bridges/devices/table.js";
import { settingFields } from "../../dist/bridges/runtime/settings.js";
import { code, meaning, prose, sentence, table } from "./markdown.js";

/** These commands take a device, whose own options are listed once, with the kit keys. */
const DEFINITION_LOADERS = { bridge: loadBridge, emulate: loadEmulator };

async function defined(name, words = []) {
  const command = new Command(name).description(COMMANDS[name].summary);
  await (await COMMANDS[name].load()).define(command, words);
  return command;
}

const partOf = async (name, part) =>
  (await defined(name, [part])).commands.find((command) => command.name() === part);

function examplesOf(command) {
  let help = "";
  command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
  return `\`\`\`sh\n${help.split("Example:\n")[1].replace(/^ +/gm, "").trim()}\n\`\`\``;
}

function section(name, command, options = command.options, moreArguments = []) {
  const argumentName = (argument) =>
    `${argument.name().toUpperCase()}${argument.variadic ? "..." : ""}`;
  const usage = command.registeredArguments.map((argument) =>
    argument.required ? argumentName(argument) : `[${argumentName(argument)}]`,
  );
  const rows = [
    ...command.registeredArguments.map((argument) => [
      code(argumentName(argument)),
      meaning(argument.description, argument.argChoices, argument.defaultValue),
    ]),
    ...options
      .filter((option) => !option.hidden)
      .map((option) => [
        code(option.flags),
        meaning(option.description, option.argChoices, option.defaultValue),
      ]),
  ];
  return [
    `## ${name}`,
    `${code(["driftlock", name, ...moreArguments, ...usage].join(" "))}: ${prose(command.description())}.`,
    table(["Argument or option", "Meaning"], rows),
    examplesOf(command),
  ];
}

async function deviceCommandSection(name, command) {
  const [device] = Object.keys(DEVICES);
  const { settings } = await DEFINITION_LOADERS[name](device);
  const own = settingFields(settings).flatMap(({ key }) => [flagOf(key), flagOf(`no-${key}`)]);
  const shared = (await partOf(name, device)).options.filter(({ long }) => !own.includes(long));
  const links = command.commands.map((part) => `[${part.name()}](kit-keys.md#${part.name()})`);
  return [
    ...section(name, command, shared, ["DEVICE"]),
    `Each device has more options: ${links.join(", ")}.`,
  ];
}

export async function commandsReference() {
  const blocks = [];
  for (const name of Object.keys(COMMANDS)) {
    const command = await defined(name);
    if (name in DEFINITION_LOADERS) {
      blocks.push(...(await deviceCommandSection(name, command)));
      continue;
    }
    const isOnlyGroup = command.commands.length > 0 && command.options.length === 0;
    blocks.push(
      ...(isOnlyGroup ? [`## ${name}`, sentence(command.description())] : section(name, command)),
    );
    for (const part of command.commands)
      blocks.push(...section(`${name} ${part.name()}`, await partOf(name, part.name())));
  }
  const index = Object.entries(COMMANDS).map(([name, { summary }]) => [
    `[${code(name)}](#${name})`,
    prose(summary),
  ]);
  return ["## All commands", table(["Command", "What it does"], index), ...blocks];
}
