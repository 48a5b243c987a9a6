import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { BidsState } from "../../state.js";
import { counted } from "../../wording.js";
import { call } from "../api.js";
import { useForm } from "../forms.js";
import { Action } from "../parts/action.js";
import { Modal } from "../parts/dialogs.js";
import { Checkbox, Fields, NumberField, TextField } from "../parts/fields.js";
import { Card, Message, Warnings } from "../parts/layout.js";
import type { ViewProps } from "./view.js";

function Outcome({ bids }: { bids: BidsState }): VNode {
  const { added, refused, failure, root, isRunning, fractionDone } = bids;
  const notes = [...new Set(added.flatMap((run) => run.notes))];
  return (
    <>
      {isRunning && (
        <div class="row">
          <progress value={fractionDone} aria-label="Progress of the BIDS export" />
          <Action run={() => call("bids.stop", {})}>Cancel</Action>
        </div>
      )}
      <Message
        tone="good"
        text={
          !isRunning &&
          added.length > 0 &&
          `Added ${counted(added.length, "recording")} to the folder ${root}.`
        }
      />
      <Message tone="bad" text={failure} />
      {refused.map(({ input, error }) => (
        <Message tone="bad" text={`${input.split("/").at(-1)} was not added: ${error}`} />
      ))}
      <Warnings texts={[...new Set(added.flatMap((run) => run.warnings))]} />
      {notes.length > 0 && (
        <details>
          <summary>{counted(notes.length, "note")} on the export</summary>
          {notes.map((text) => (
            <p class="quiet">{text}</p>
          ))}
        </details>
      )}
    </>
  );
}

type BidsProps = ViewProps & { path?: string; all: string[] };

function BidsDialog({
  state: { bids },
  path,
  all,
  close,
}: BidsProps & { close: () => void }): VNode {
  const { values: form, bind } = useForm("bids");
  const [overwrite, setOverwrite] = useState(false);
  const start = (paths: string[]) => call("bids.start", { paths, form, overwrite });
  const unknown = { placeholder: "not known", min: 0.1 };
  const pixels = { ...unknown, min: 1, step: 1 };
  return (
    <Modal label="Export to BIDS" class="wide" onEscape={close}>
      <h2>Export to BIDS</h2>
      <p class="quiet">
        BIDS asks for these details, which are not in the recordings. They are remembered for the
        next export. The screen details are needed only for eye tracking.
      </p>
      <Fields>
        <div class="grid wide">
          <TextField label="Name of the dataset" {...bind("datasetName")} />
          <NumberField label="Mains frequency (Hz)" {...unknown} {...bind("mainsHz")} />
          <TextField label="EEG reference" placeholder="not known" {...bind("eegReference")} />
          <TextField label="EEG stream" placeholder="automatic" {...bind("eeg")} />
          <NumberField label="Screen distance (cm)" {...unknown} {...bind("screenDistanceCm")} />
          <NumberField label="Screen width (cm)" {...unknown} {...bind("screenWidthCm")} />
          <NumberField label="Screen height (cm)" {...unknown} {...bind("screenHeightCm")} />
          <NumberField label="Screen width (pixels)" {...pixels} {...bind("screenWidthPixels")} />
          <NumberField label="Screen height (pixels)" {...pixels} {...bind("screenHeightPixels")} />
        </div>
        <div>
          <Checkbox
            label="Include dates, and a copy of each recording with its notes"
            {...bind("dates")}
          />
          <Checkbox
            label="Replace recordings that were exported before"
            value={overwrite}
            onChange={setOverwrite}
          />
        </div>
        <div class="buttons">
          <button type="button" onClick={close}>
            Close
          </button>
          <Action checksForm disabled={bids?.isRunning} run={() => start(all.toSorted())}>
            Export all ({all.length})
          </Action>
          <Action
            kind="primary"
            checksForm
            disabled={!path || bids?.isRunning}
            run={() => start([path!])}
          >
            Export this recording
          </Action>
        </div>
      </Fields>
      {bids && <Outcome bids={bids} />}
    </Modal>
  );
}

export function BidsCard(props: BidsProps): VNode {
  const [isOpen, setOpen] = useState(false);
  const { bids } = props.state;
  const others = bids && bids.refused.length > 0 ? `, ${bids.refused.length} not added` : "";
  return (
    <Card title="Dataset">
      <button onClick={() => setOpen(true)}>Export to BIDS…</button>
      {bids && (
        <small>
          {bids.isRunning
            ? "An export is running."
            : `Last export: ${bids.added.length} added${others}.`}
        </small>
      )}
      {isOpen && <BidsDialog {...props} close={() => setOpen(false)} />}
    </Card>
  );
}
