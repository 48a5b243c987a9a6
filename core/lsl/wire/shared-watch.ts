import type { Cancel } from "../../clock.js";
import { headerField } from "../../stream/header.js";
import type { Backend } from "../backend.js";
import { matchPlainQuery } from "../query.js";
import type { FoundStream } from "../transport.js";
import type { OnStreams, SearchState } from "./resolver.js";

/** A longer query would not fit in one Ethernet frame. */
const MAX_JOINED_CHARACTERS = 1200;

interface Member {
  query: string;
  onChange(streams: FoundStream[]): void;
  shown: FoundStream[];
}

interface Group {
  members: Set<Member>;
  stop?: Cancel;
}

/** A query that all which match any of `queries` will answer. */
function joinQueries(queries: string[]): string {
  const joined = queries.map((query) => `(${query})`).join(" or ");
  // Outlets compare bytes, and a sender on Windows may not have written its name in UTF-8.
  const isSafe = /^[ -~]*$/.test(joined) && joined.length <= MAX_JOINED_CHARACTERS;
  return isSafe && !queries.includes("") ? joined : "";
}

/** A query for one name or id is content with one stream. Any other may be meant for more. */
function stateOf(members: Pick<Member, "query" | "shown">[]): SearchState {
  if (members.some(({ shown }) => shown.length === 0)) return "missing";
  const namesOne = ({ query }: { query: string }): boolean =>
    query
      .replace(/'[^']*'|"[^"]*"/g, "''")
      .split(/\bor\b/)
      .every((alternative) => /\b(name|source_id|uid)\s*=/.test(alternative));
  return members.every(namesOne) ? "complete" : "open";
}

function distribute(members: Set<Member>, streams: FoundStream[]): SearchState {
  for (const member of members) {
    const { query, shown } = member;
    const matching = streams.filter(({ header }) =>
      matchPlainQuery(query, (name) => headerField(header, name)),
    );
    if (matching.length === shown.length && matching.every((it, at) => it === shown[at])) continue;
    member.shown = matching;
    member.onChange([...matching]);
  }
  return stateOf([...members]);
}

/**
 * Plain queries that start together go out as one, and the answers are sorted here. Otherwise a
 * recording of 50 named streams would ask each of 50 outlets 50 times a wave.
 */
export function shareWatches(
  search: (query: string, onStreams: OnStreams) => Cancel,
): Backend["watch"] {
  let gathering: Group | undefined;
  const startGroup = (): Group => {
    const group: Group = { members: new Set() };
    queueMicrotask(() => {
      gathering = undefined;
      if (group.members.size === 0) return;
      const query = joinQueries([...group.members].map((member) => member.query));
      group.stop = search(query, (streams) => distribute(group.members, streams));
    });
    return group;
  };
  return (query, onChange) => {
    if (matchPlainQuery(query, () => undefined) === undefined) {
      return search(query, (streams) => {
        onChange(streams);
        return stateOf([{ query, shown: streams }]);
      });
    }
    const group = (gathering ??= startGroup());
    const member = { query, onChange, shown: [] };
    group.members.add(member);
    return () => {
      group.members.delete(member);
      if (group.members.size === 0) group.stop?.();
    };
  };
}
