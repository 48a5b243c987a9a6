import { Store } from "../store.js";

/** Those that driftlock can read again. */
export const RECORDING_FILE = /\.(xdfz?|clis|[ct]sv)(\.gz)?$/i;

/** Shared by the list of files and the check of a file. Empty for none. */
export const chosenFile = new Store("");
