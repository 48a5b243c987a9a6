import { Store, tabStore } from "../store.js";

/** Shared by the list of files and the check of a file. Empty for none. */
export const chosenFile = new Store("");

/** Empty for the newest. */
export const reviewedFile = tabStore("reviewed", "");
