import { UserError } from "../../core/errors.js";
import { RecordingSeries, markWith } from "../../recorder/control/controller.js";
import type { Naming } from "../../recorder/control/paths.js";
import type { RemoteTarget } from "../../recorder/control/remote.js";
import type { Dashboard } from "./dashboard.js";

const FORM_LABELS = ["participant", "session", "task"] as const;

/**
 * What LabRecorder's commands do to the dashboard. They name files as they do for `record`, and share
 * their labels with the page's form. Either side can stop what the other has started.
 */
export function remoteTarget(dashboard: Dashboard): RemoteTarget {
  const { context, session, settings, takes } = dashboard;
  const { folder, transport, notify } = context;
  const series = new RecordingSeries(
    {
      naming: { root: folder.root },
      selection: {},
      onNotice: ({ level, text }) => notify(level, text),
    },
    transport.clock,
    async (path, selection) => {
      // Only the page knows what was ticked, so the file claims nothing about the lab's own items.
      const form = { ...settings.current.recording, checklist: [] };
      const start = { form, ticked: [], despiteChecklist: true };
      const take = await session.start(start, dashboard.state(), {
        name: folder.nameOf(path),
        selection,
      });
      return take.recorder.controlled();
    },
  );
  /** The form's labels, as the series last heard of them. */
  const known: Naming = {};
  const typedLabels = (): Naming => {
    const form = settings.current.recording;
    const changed = FORM_LABELS.filter((key) => known[key] !== form[key]);
    return Object.fromEntries(changed.map((key) => [key, (known[key] = form[key])]));
  };
  // A name that is refused is kept by the series, which then records under another.
  const followForm = async (): Promise<void> => {
    const typed = typedLabels();
    if (Object.keys(typed).length > 0) await series.rename(typed).catch(() => undefined);
  };
  const recorder = () => session.activeTake?.recorder.controlled();
  return {
    select: (selection) => series.select(selection),
    selectNone: () => series.selectNone(),
    async rename(changes) {
      await followForm();
      const { participant, notes } = settings.current.recording;
      // Notes stay with the participant that they were typed for.
      if (notes && (changes?.participant ?? participant) !== participant) {
        notify(
          "warning",
          `The participant was changed remotely, so the notes on ${participant} were cleared: ${notes}`,
        );
        await settings.changeRecording({ notes: "" });
      }
      await series.rename(changes);
      const given = FORM_LABELS.filter((key) => changes?.[key]);
      for (const key of given) known[key] = changes![key];
      await settings.changeRecording(Object.fromEntries(given.map((key) => [key, known[key]])));
    },
    async start() {
      if (context.isClosing()) throw new UserError("The dashboard is closing.");
      if (session.activeTake?.state.status?.phase.match(/stopping|converting|done/))
        await takes.stop("session");
      if (session.activeTake) return;
      await followForm();
      await series.start();
    },
    async stop() {
      const take = session.activeTake;
      await take?.stop();
      return take?.recorder.ended;
    },
    mark: async (text) => markWith(await recorder(), text),
    async status() {
      await followForm();
      const status = (await recorder())?.status();
      return { ...(await series.status()), ...status, recording: status !== undefined };
    },
  };
}
