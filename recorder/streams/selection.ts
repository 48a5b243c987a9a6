import { UserError } from "../../core/errors.js";
import { checkQuery, fieldEquals } from "../../core/lsl/query.js";
import type { StreamSelection } from "../types.js";

/** One part of a selection. The recording is complete once each has a connected stream. */
export interface Want {
  label: string;
  query: string;
  /** It was meant to be one stream, so there is no need to wait for more answers. */
  isSingle: boolean;
}

export function nameQuery(name: string): string {
  const exact = fieldEquals("name", name);
  const [, stream, host] = /^(.+) \(([^()]+)\)$/.exec(name) ?? [];
  if (!stream || !host) return exact;
  return `(${exact} or (${fieldEquals("name", stream)} and ${fieldEquals("hostname", host)}))`;
}

export function isEmpty({ names, queries, uids, all }: StreamSelection): boolean {
  return !all && !names?.length && !queries?.length && !uids?.length;
}

export function wantsOf(selection: StreamSelection): Want[] {
  const { names = [], queries = [], uids = [], all } = selection;
  if (isEmpty(selection)) {
    throw new UserError("No stream is chosen. Give --stream NAME, --query XPATH or --all.");
  }
  if ([...names, ...queries].some((text) => text.trim() === "")) {
    throw new UserError("A stream's name or query is empty. To record every stream, give --all.");
  }
  queries.forEach((query) => checkQuery(query));
  return [
    ...[...new Set(names)].map((name) => ({ label: name, query: nameQuery(name), isSingle: true })),
    ...uids.map((uid) => ({ label: `uid ${uid}`, query: fieldEquals("uid", uid), isSingle: true })),
    ...queries.map((query) => ({ label: query, query, isSingle: false })),
    ...(all ? [{ label: "any stream", query: "", isSingle: false }] : []),
  ];
}
