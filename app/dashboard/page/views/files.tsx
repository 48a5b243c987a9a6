import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { AttentionScore } from "../../../../analysis/attention/score.js";
import type { ExportState } from "../../state.js";
import { rate, size, stopwatch } from "../../wording.js";
import type { FileSummary } from "../../work/jobs.js";
import { call, useAnswer, type Input } from "../api.js";
import { Action } from "../parts/action.js";
import { Checkbox, SelectField, TextField } from "../parts/fields.js";
import { Card, FileLink, FileLinks, Message, Table, Warnings } from "../parts/layout.js";
import { FORMATS } from "../parts/take.js";
import { toggled, useStore } from "../store.js";
import { chosenFile, reviewedFile } from "./chosen-file.js";
import { Score } from "./score.js";
import type { ViewProps } from "./view.js";

const MAX_ROWS = 200;

function ExportProgress({ exporting }: { exporting: ExportState }): VNode {
  const { fractionDone, result, failure } = exporting;
  if (failure) return <Message tone="bad" text={failure} />;
  if (result) {
    return (
      <>
        <Message tone="good" text={["Exported to", <FileLinks paths={result.paths} />]} />
        <Warnings texts={result.warnings} />
      </>
    );
  }
  return (
    <div class="row">
      <progress value={fractionDone} aria-label="Progress of the export" />
      <Action run={() => call("export.stop", {})}>Cancel</Action>
    </div>
  );
}

function Contents({ state, path, file }: ViewProps & { path: string; file: FileSummary }): VNode {
  const allIds = file.streams.map(({ id }) => id);
  const [streamIds, setStreamIds] = useState(allIds);
  const [format, setFormat] = useState<Input<"export.start">["format"]>("csv");
  const [score, setScore] = useState<AttentionScore>();
  const hasLevel = file.streams.some(({ labels }) => labels.includes("attention"));
  const rows = file.streams.map(
    ({ id, name, ...stream }) =>
      [
        id,
        <Checkbox
          label={name}
          value={streamIds.includes(id)}
          onChange={(isOn) => setStreamIds(toggled(streamIds, id, isOn))}
        />,
        stream.channelCount,
        stream.sampleCount,
        stopwatch(Math.max(stream.spanSeconds, 0)),
        rate(stream.nominalRateHz),
      ] as const,
  );
  return (
    <>
      {file.description && <p class="notes">{file.description}</p>}
      <Warnings texts={file.warnings} />
      <Table heading={["Stream", "Channels", "Samples", "Length", "Nominal rate"]} rows={rows} />
      <div class="row">
        <SelectField
          label="Export the ticked streams as"
          choices={FORMATS}
          value={format}
          onChange={setFormat}
        />
        <Action
          kind="primary"
          disabled={streamIds.length === 0}
          run={() => call("export.start", { path, format, streamIds })}
        >
          Export
        </Action>
        <Action run={() => (reviewedFile.set(path), (location.hash = "review"))}>
          Quality report
        </Action>
        {path.startsWith("sync/") && (
          <Action run={() => (location.hash = "sync")}>Run a sync test on it</Action>
        )}
        {hasLevel && (
          <Action run={async () => setScore(await call("file.score", { path }))}>
            Score attention
          </Action>
        )}
      </div>
      {state.exporting?.path === path && <ExportProgress exporting={state.exporting} />}
      {score && <Score score={score} />}
    </>
  );
}

function ChosenFile({ state, path }: ViewProps & { path: string }): VNode {
  const { value: file, failure, isCurrent } = useAnswer("file.describe", { path });
  // The list may be long, so the eye and the keyboard are taken past it.
  const place = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => place.current?.focus(), []);
  return (
    <div ref={place} tabIndex={-1}>
      <Card title={path} aside={<FileLink path={path}>Download</FileLink>}>
        <Message tone="wait" text={!isCurrent && "Reading the file…"} />
        <Message tone="bad" text={failure} />
        {file && <Contents {...{ state, path, file }} />}
      </Card>
    </div>
  );
}

export function FilesView({ state }: ViewProps): VNode {
  const chosen = useStore(chosenFile);
  const [filter, setFilter] = useState("");
  const [showsExports, setShowsExports] = useState(false);
  const { takes, sync, exporting, about, freeBytes } = state;
  const occasion = [
    Object.values(takes).map(({ isActive }) => isActive),
    sync?.phase,
    exporting?.result,
  ];
  const { value: listing, failure } = useAnswer("files.list", {}, occasion);
  const files = (listing?.files ?? [])
    .filter(({ path }) => showsExports || !/^(exports|bids|reports)\//.test(path))
    .filter(({ path }) => path.toLowerCase().includes(filter.toLowerCase()));
  const rows = files.slice(0, MAX_ROWS).map(({ path, bytes, modifiedMs, isRecording }) => {
    const name = isRecording ? (
      <button class="link" aria-current={path === chosen} onClick={() => chosenFile.set(path)}>
        {path}
      </button>
    ) : (
      <FileLink path={path} />
    );
    return [
      path,
      name,
      size(bytes),
      new Date(modifiedMs).toLocaleString("sv").slice(0, -3),
    ] as const;
  });
  return (
    <>
      <Card
        title="Recordings and reports"
        aside={
          <span class="quiet path">
            {about.folder}, {size(freeBytes)} free
          </span>
        }
      >
        <div class="row spread">
          <TextField
            label="Find a file"
            hideLabel
            placeholder="Find a file"
            value={filter}
            onChange={setFilter}
          />
          <Checkbox
            label="Show exports and reports too"
            value={showsExports}
            onChange={setShowsExports}
          />
        </div>
        <Message tone="bad" text={failure} />
        {listing && rows.length === 0 && (
          <p class="quiet">No files{filter ? " match that name" : " yet"}.</p>
        )}
        <div class="files">
          {rows.length > 0 && <Table heading={["File", "Size", "Modified"]} rows={rows} />}
        </div>
        <Message
          tone="warn"
          text={
            files.length > MAX_ROWS &&
            `These are the newest ${MAX_ROWS} of ${files.length}. Type a name to find others.`
          }
        />
        <Message
          tone="warn"
          text={
            listing?.isCut && "The data folder has too many files or subfolders to list them all."
          }
        />
      </Card>
      {chosen && <ChosenFile key={chosen} state={state} path={chosen} />}
    </>
  );
}
