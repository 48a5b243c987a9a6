import { render, type VNode } from "preact";
import { call } from "./api.js";
import { App } from "./app.js";
import { forms } from "./forms.js";
import { connect, dashboardState, isConnected } from "./live.js";
import { Message } from "./parts/layout.js";
import { useStore } from "./store.js";

function Page(): VNode {
  const state = useStore(dashboardState);
  const hasForms = useStore(forms) !== undefined;
  return state && hasForms ? <App state={state} /> : <Message tone="wait" text="Connecting…" />;
}

// Asked for again at each sign of life, until it has come.
isConnected.subscribe((isOn) => {
  if (!isOn || forms.value) return;
  call("settings.current", {}).then(
    (settings) => forms.set(forms.value ?? settings),
    () => undefined,
  );
});
connect();
render(<Page />, document.getElementById("app")!);
