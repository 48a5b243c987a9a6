import { render, type VNode } from "preact";
import { App } from "./app.js";
import { followForms, forms } from "./forms.js";
import { keepFocus } from "./keep-focus.js";
import { connect, dashboardState, isConnected } from "./live.js";
import { Message } from "./parts/layout.js";
import { useStore } from "./store.js";

function Page(): VNode {
  const state = useStore(dashboardState);
  const hasForms = useStore(forms) !== undefined;
  return state && hasForms ? <App state={state} /> : <Message tone="wait" text="Connecting…" />;
}

let followedRevision: number | undefined;
// Asked for again at each sign of life, until it has come.
isConnected.subscribe((isOn) => {
  const change = dashboardState.value?.forms;
  if (!isOn || !change || change.revision === followedRevision) return;
  followedRevision = change.revision;
  followForms(change.tab).catch(() => (followedRevision = undefined));
});
keepFocus();
connect();
render(<Page />, document.getElementById("app")!);
