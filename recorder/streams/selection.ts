import { UserError } from "../../core/errors.js";
import { checkQuery, fieldEquals } from "../../core/lsl/query.js";
import { setting } from "../../core/setting-names.js";
import type { StreamSelection } from "../types.js";

/** One part of a selection. */
export interface Selector {
  label: string;
  query: string;
  /** It was meant to be one stream, so there is no need to wait for more answers. */
  isSingle: boolean;
  /** Which of its streams the recording needs: each, any one, or none. */
  needs: "each" | "any" | "none";
}

export function nameQuery(name: string): string {
  const exact = fieldEquals("name", name);
  const [, stream, host] = /^(.*\S)\s+\(([^()]*)\)$/.exec(name) ?? [];
  if (!stream) return exact;
  if (!host) return `(${exact} or ${fieldEquals("name", stream)})`;
  return `(${exact} or (${fieldEquals("name", stream)} and ${fieldEquals("hostname", host)}))`;
}

export function isEmpty({ names, queries, uids, all }: StreamSelection): boolean {
  return !all && !names?.length && !queries?.length && !uids?.length;
}

export function selectorsOf(selection: StreamSelection): Selector[] {
  const { names = [], queries = [], uids = [], optionalQueries = [], all } = selection;
  if (isEmpty(selection) && optionalQueries.length === 0) {
    throw new UserError(
      `No stream is chosen. Give ${setting("selection.names")}, ${setting("selection.queries")} or ${setting("selection.all")}.`,
    );
  }
  if ([...names, ...queries].some((text) => text.trim() === "")) {
    throw new UserError(
      `A stream's name or query is empty. To record every stream, give ${setting("selection.all")}.`,
    );
  }
  [...queries, ...optionalQueries].forEach((query) => checkQuery(query));
  const single = (label: string, query: string): Selector => ({
    label,
    query,
    isSingle: true,
    needs: "each",
  });
  const several = (label: string, query: string, needs: Selector["needs"]): Selector => ({
    label,
    query,
    isSingle: false,
    needs,
  });
  return [
    ...[...new Set(names)].map((name) => single(name, nameQuery(name))),
    ...uids.map((uid) => single(`uid ${uid}`, fieldEquals("uid", uid))),
    ...queries.map((query) => several(query, query, "each")),
    ...optionalQueries.map((query) => several(query, query, "none")),
    ...(all ? [several("any stream", "", "any")] : []),
  ];
}
