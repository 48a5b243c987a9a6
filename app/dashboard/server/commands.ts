// All that a page can ask for. It posts each to /api/NAME as JSON.
import { z } from "zod";
import { arduinoCommand } from "../../../bridges/devices/arduino/commands.js";
import { listSerialPorts } from "../../../bridges/links/serial-port.js";
import { trainingSettings } from "../../../analysis/attention/protocol.js";
import { UserError } from "../../../core/errors.js";
import { safeFileName } from "../../../core/files.js";
import { FORMATS } from "../../../core/formats/formats.js";
import { SYNC_TESTS } from "../../../sync-tests/result.js";
import type { Dashboard } from "../dashboard.js";
import { deviceForms, kitDraft, openKit, saveKit } from "../kit-editor.js";
import { arduinoKit, chosenKit, editedKit, headsetKit, listKits } from "../kits.js";
import * as forms from "../settings.js";
import { RIG_SLOTS, TAKE_SLOTS } from "../state.js";
import { displayFilters } from "../streams/display-filter.js";
import { runJob } from "../work/run-job.js";

export interface Command<Input = never, Output = unknown> {
  run(dashboard: Dashboard, input: unknown): Promise<Output>;
  /** Only a type, for the page. */
  input?: Input;
}

function command<Shape extends z.ZodRawShape, Output>(
  shape: Shape,
  run: (dashboard: Dashboard, input: z.output<z.ZodObject<Shape>>) => Output | Promise<Output>,
): Command<z.input<z.ZodObject<Shape>>, Output> {
  const schema = z.object(shape);
  return {
    run: async (dashboard, input) => run(dashboard, forms.parseOrRefuse(schema, input, "This")),
  };
}

const { line } = forms;
const words = line.refine((text) => text.trim() !== "", "expected some text");
const device = { slot: z.enum(RIG_SLOTS), label: line };
const take = { slot: z.enum(TAKE_SLOTS) };
const test = z.enum(SYNC_TESTS);
const settings = forms.dashboardSettings;
const marker = { text: words, hostSeconds: z.number().optional() };
const traces = { path: line, filters: displayFilters.prefault({}) };

/** What the page lists, and may download. */
export const DATA_FILE = new RegExp(
  FORMATS.flatMap(({ extensions, companions = [] }) => [...extensions, ...companions])
    .concat(".html")
    .map((extension) => `${extension.replaceAll(".", "\\.")}$`)
    .join("|"),
  "i",
);

function refuseWhileKitIsHeld({ sync, doctor }: Dashboard): void {
  if (sync.holdsKit) throw new UserError("A sync test is using the kit. Stop the test first.");
  if (doctor.holdsKit)
    throw new UserError("The devices are being checked. Wait until the check has finished.");
}

function refuseDuringRecording({ takes }: Dashboard): void {
  if (takes.isAnyActive)
    throw new UserError(
      "A sync test restarts the kit, so it cannot run during a recording. Stop the recording first.",
    );
}

export const COMMANDS = {
  "settings.current": command({}, (dashboard) => dashboard.settings.current),
  "settings.keep": command({ settings, tab: line.optional() }, (dashboard, input) =>
    dashboard.settings.keep(input.settings, input.tab),
  ),
  "settings.list": command({}, (dashboard) => dashboard.settings.names()),
  "settings.load": command({ name: words }, (dashboard, { name }) => dashboard.settings.load(name)),
  "settings.save": command({ name: words, settings, overwrite: z.boolean() }, (dashboard, input) =>
    dashboard.settings.save(input.name, input.settings, input.overwrite),
  ),

  "kit.list": command({}, ({ context }) => listKits(context.folder)),
  "kit.start": command({ form: forms.kitSettings }, async (dashboard, { form }) => {
    const kit = await chosenKit(form, dashboard.context);
    refuseWhileKitIsHeld(dashboard);
    await dashboard.devices.start("kit", kit);
  }),
  "kit.forms": command({}, deviceForms),
  "kit.open": command({ source: line }, ({ context }, { source }) => openKit(source, context)),
  "kit.save": command({ draft: kitDraft }, (dashboard, { draft }) => {
    refuseWhileKitIsHeld(dashboard);
    return saveKit(draft, dashboard.context);
  }),
  "kit.calibrate": command(
    {
      kit: forms.kitSettings,
      form: forms.syncSettings,
      generatorPort: line,
      isSafe: z.literal(true, "confirm the safety warning first"),
    },
    (dashboard, { kit, form, generatorPort }) => {
      refuseDuringRecording(dashboard);
      refuseWhileKitIsHeld(dashboard);
      return dashboard.sync.calibrate(kit, form, generatorPort);
    },
  ),
  "doctor.run": command({ kit: forms.kitSettings.optional() }, async (dashboard, input) => {
    const kit = input.kit && (await editedKit(input.kit, dashboard.context));
    if (kit) refuseWhileKitIsHeld(dashboard);
    if (kit && dashboard.devices.kitIn("kit"))
      throw new UserError(
        "The kit is running, so its devices cannot be checked. Stop the kit first.",
      );
    return dashboard.doctor.run(kit);
  }),
  "arduino.connect": command({ form: forms.arduinoForm }, async ({ devices, context }, { form }) =>
    devices.connect("arduino", await arduinoKit(form, context)),
  ),
  "headset.connect": command({ form: forms.headsetForm }, async ({ devices, context }, { form }) =>
    devices.connect("neurosky", await headsetKit(form, context)),
  ),
  "rig.stop": command({ slot: device.slot }, ({ devices }, { slot }) => devices.stop(slot)),
  "device.pull": command({ ...device, isPulled: z.boolean() }, ({ devices }, input) =>
    devices.setPulled(input.slot, input.label, input.isPulled),
  ),
  "ports.list": command({}, ({ context }) => (context.isEmulated ? [] : listSerialPorts())),
  "stream.details": command({ id: line }, ({ network }, { id }) => network.details(id)),

  "session.name": command({ form: forms.recordingSettings }, ({ session }, { form }) =>
    session.nextName(form),
  ),
  "session.start": command(
    { form: forms.recordingSettings, ticked: z.array(line), despiteChecklist: z.boolean() },
    async (dashboard, start) => void (await dashboard.session.start(start, dashboard.state())),
  ),
  "session.mark": command(marker, ({ session }, mark) => session.mark(mark.text, mark.hostSeconds)),
  "session.note": command(marker, ({ session }, note) => session.note(note.text, note.hostSeconds)),
  "session.next": command({}, ({ session }) => session.nextParticipant()),
  "take.stop": command(take, ({ takes }, { slot }) => takes.stop(slot)),
  "take.dismiss": command(take, ({ takes }, { slot }) => takes.dismiss(slot)),

  "arduino.output": command({ ...device, output: arduinoCommand }, ({ devices }, input) =>
    devices.member(input.slot, input.label).command(input.output),
  ),
  "arduino.record": command({ ...device, form: forms.arduinoForm }, async (dashboard, input) => {
    const { name, format, durationSeconds } = input.form;
    const member = dashboard.devices.member(input.slot, input.label);
    const stream = member.status().bridge?.streams[0]?.name;
    if (stream === undefined)
      throw new UserError("The board has not sent any data yet. Try again in a moment.");
    const stem = await dashboard.context.folder.numberedStem(`arduino/${safeFileName(name)}`);
    const settings = { selection: { names: [stream] }, durationSeconds };
    await dashboard.takes.start("arduino", `${stem}.${format}`, settings);
  }),

  "sync.run": command({ kit: forms.kitSettings, form: forms.syncSettings }, (dashboard, input) => {
    refuseDuringRecording(dashboard);
    if (dashboard.doctor.holdsKit) refuseWhileKitIsHeld(dashboard);
    return dashboard.sync.runLive(input.kit, input.form);
  }),
  "sync.propose": command({ path: line, test }, async ({ context }, input) =>
    runJob(context, "propose", { ...input, path: await context.folder.pathOf(input.path) }),
  ),
  "sync.check": command(
    {
      path: line,
      test,
      reference: words,
      targets: z.array(words).min(1).max(64),
      marker: line.optional(),
      edge: z.enum(["rising", "falling"]).optional(),
      invert: z.boolean().optional(),
      toleranceMs: z.number().positive().optional(),
      expectOffsetMs: z.number().optional(),
    },
    ({ sync }, { path, ...choices }) => sync.check(path, choices),
  ),
  "sync.stop": command({}, ({ sync }) => sync.stop()),

  "switch.start": command(
    { streamId: line, threshold: trainingSettings.shape.threshold },
    async ({ training }, input) => void (await training.follow(input.streamId, input.threshold)),
  ),
  "switch.stop": command({}, ({ training }) => training.release()),
  "training.start": command(
    { streamId: line, participant: words, settings: trainingSettings },
    ({ training }, start) => training.start(start),
  ),
  "training.stop": command({}, ({ training }) => training.stop()),

  "files.list": command({}, ({ context }) => context.folder.list(DATA_FILE)),
  "file.describe": command({ path: line }, async ({ context }, { path }) =>
    runJob(context, "describe", { path: await context.folder.pathOf(path) }),
  ),
  "file.score": command({ path: line }, async ({ context }, { path }) =>
    runJob(context, "score", { path: await context.folder.pathOf(path) }),
  ),
  "export.start": command(
    { path: line, format: forms.fileFormat, streamIds: z.array(z.int()).min(1).optional() },
    ({ exports }, { path, format, streamIds }) => exports.start(path, format, streamIds),
  ),
  "export.stop": command({}, ({ exports }) => exports.stop()),

  "study.list": command({}, ({ reviews }) => reviews.list()),
  "study.review": command({ path: line }, ({ reviews }, { path }) => reviews.review(path)),
  "traces.index": command(traces, (dashboard, { path, filters }) =>
    dashboard.traces.index(path, filters),
  ),
  "traces.window": command(
    {
      ...traces,
      fromSeconds: z.number(),
      spanSeconds: z.number().min(0.1),
      columns: z.int().min(10).max(4000),
    },
    (dashboard, { path, filters, ...window }) => dashboard.traces.window(path, filters, window),
  ),
  "bids.start": command(
    {
      paths: z.array(line).min(1).max(5000),
      form: forms.bidsForm,
      overwrite: z.boolean().default(false),
    },
    ({ bids }, { paths, form, overwrite }) => bids.start(paths, form, overwrite),
  ),
  "bids.stop": command({}, ({ bids }) => bids.stop()),
};
