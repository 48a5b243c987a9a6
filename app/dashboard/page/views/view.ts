import type { DashboardState } from "../../state.js";

export interface ViewProps {
  state: DashboardState;
}
