import { Store } from "../store.js";

/** Shared by the list of files and the check of a file. Empty for none. */
export const chosenFile = new Store("");
