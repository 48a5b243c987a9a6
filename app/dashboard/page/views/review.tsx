import type { VNode } from "preact";
import type { Review, StudyEntry } from "../../state.js";
import { counted, stopwatch } from "../../wording.js";
import { call, useAnswer } from "../api.js";
import { formsKept } from "../forms.js";
import { Action } from "../parts/action.js";
import { Badge, Card, FileLink, Icon, Message, Table, type Tone } from "../parts/layout.js";
import { TakeResult } from "../parts/take.js";
import { StoredPlot } from "../plot/stored-plot.js";
import { useStore } from "../store.js";
import { BidsCard } from "./bids.js";
import { reviewedFile } from "./chosen-file.js";
import type { ViewProps } from "./view.js";

const MAX_ROWS = 500;
const LEVEL_TONES = { problem: "bad", warning: "warn" } as const;
const ASSESSMENT_TONES: Record<Review["assessment"], Tone> = {
  problems: "bad",
  warnings: "warn",
  clean: "good",
};

/** A name with BIDS labels is shown by them. */
function titleOf(path: string): { title: string; rest?: string } {
  const name = path.split("/").at(-1)!;
  const [, participant, session, task, run, part] =
    /^sub-(.+?)_ses-(.+?)_task-(.+?)_run-0*(\d+)(?:_split-0*(\d+))?_[a-z]+\./.exec(name) ?? [];
  if (!participant) return { title: path };
  return {
    title: `${participant}, ${task}`,
    rest: `${session}, run ${run}${part ? `, part ${part}` : ""}`,
  };
}

function Findings({ entry: { review, failure } }: { entry: StudyEntry }): VNode {
  if (!review)
    return (
      <Badge tone={failure ? "bad" : "wait"}>
        {failure ? "cannot be checked" : "not checked yet"}
      </Badge>
    );
  const counts = (["problem", "warning"] as const).flatMap((level) => {
    const { length } = review.findings.filter((finding) => finding.level === level);
    return length > 0 ? counted(length, level) : [];
  });
  return (
    <Badge tone={ASSESSMENT_TONES[review.assessment]}>
      {counts.join(", ") || "no problems found"}
    </Badge>
  );
}

function Report({ state, path }: ViewProps & { path: string }): VNode {
  const { value: review, failure } = useAnswer("study.review", { path });
  const { title, rest } = titleOf(path);
  const [heading = [], ...rows] = review?.rows ?? [];
  const findings = (isNote: boolean) =>
    review?.findings.filter(({ level }) => (level === "note") === isNote) ?? [];
  const list = (isNote: boolean) => (
    <ul class="plain checks">
      {findings(isNote).map(({ level, text, advice }) => (
        <li>
          {level !== "note" && <Icon tone={LEVEL_TONES[level]} />}
          <span>
            {text} <span class="quiet">{advice}</span>
          </span>
        </li>
      ))}
    </ul>
  );
  return (
    <>
      <Card
        title="Quality report"
        aside={
          <span class="row">
            <span class="quiet path">{[title, rest].filter(Boolean).join(", ")}</span>
            {review?.isEmulated && <span class="emulated">Emulated data</span>}
            {review && <FileLink path={review.report}>Open the full report</FileLink>}
          </span>
        }
      >
        <Message tone="bad" text={failure} />
        {!review && !failure && (
          <div class="row">
            <span role="status">Checking the recording…</span>
            <progress
              value={state.reviewing.path === path ? state.reviewing.fractionDone : 0}
              aria-label="Progress of the check"
            />
          </div>
        )}
        {review && (
          <>
            <Message
              tone={ASSESSMENT_TONES[review.assessment]}
              text={<strong>{review.summary}</strong>}
            />
            {findings(false).length > 0 && list(false)}
            <details>
              <summary>Streams, description and {counted(findings(true).length, "note")}</summary>
              <Table heading={heading} rows={rows.map((row, at) => [at, ...row])} />
              {review.description && <p class="notes">{review.description}</p>}
              {list(true)}
            </details>
          </>
        )}
      </Card>
      {review && (
        <Card title="Signals and markers">
          <StoredPlot path={path} />
        </Card>
      )}
    </>
  );
}

export function ReviewView({ state }: ViewProps): VNode {
  const take = state.takes.session;
  const { value: study, failure } = useAnswer("study.list", {}, [
    state.reviewing.revision,
    take?.isActive,
  ]);
  const recordings = study?.recordings ?? [];
  // Nothing is read unasked while a recording runs.
  const path = useStore(reviewedFile) || (take?.isActive ? undefined : recordings[0]?.path);
  const next = async (): Promise<void> => {
    await formsKept();
    await call("session.next", {});
    location.hash = "participant";
  };
  return (
    <div class="columns list-first review">
      <div class="stack">
        <div class="next">
          <Action kind="primary" disabled={take?.isActive} run={next}>
            Next participant
          </Action>
          <a class="button" href="#record">
            Record another run
          </a>
        </div>
        <Card title="Recordings">
          <Message tone="bad" text={failure} />
          {study && recordings.length === 0 && <p class="quiet">No recordings yet.</p>}
          <ul class="plain study">
            {recordings.slice(0, MAX_ROWS).map((entry) => {
              const { title, rest } = titleOf(entry.path);
              const { review } = entry;
              const facts = [
                rest,
                review && stopwatch(review.durationSeconds),
                review?.isEmulated && "emulated",
              ];
              return (
                <li key={entry.path}>
                  <button
                    aria-current={entry.path === path}
                    title={entry.path}
                    onClick={() => reviewedFile.set(entry.path)}
                  >
                    <strong>{title}</strong> <small>{facts.filter(Boolean).join(" · ")}</small>{" "}
                    <Findings entry={entry} />
                  </button>
                </li>
              );
            })}
          </ul>
          <Message
            tone="warn"
            text={
              (study?.isCut === true || recordings.length > MAX_ROWS) &&
              "Some recordings are not listed. You can find them under Files."
            }
          />
        </Card>
        {recordings.length > 0 && (
          <BidsCard state={state} path={path} all={recordings.map((each) => each.path)} />
        )}
      </div>
      <div class="stack">
        {path && take?.summary?.paths.includes(path) && <TakeResult take={take} />}
        {path && <Report key={path} state={state} path={path} />}
      </div>
    </div>
  );
}
