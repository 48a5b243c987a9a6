import { useLayoutEffect, useState } from "preact/hooks";

/** A value that outlives the views that show it. */
export class Store<Value> {
  private readonly listeners = new Set<(value: Value) => void>();

  constructor(public value: Value) {}

  set(value: Value): void {
    this.value = value;
    for (const listener of this.listeners) listener(value);
  }

  subscribe(listener: (value: Value) => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }
}

export function useStore<Value>(store: Store<Value>): Value {
  const [, setSeen] = useState(store.value);
  useLayoutEffect(() => store.subscribe(setSeen), [store]);
  return store.value;
}

/** One that also outlives a reload of this tab. */
export function tabStore<Value>(key: string, initial: Value): Store<Value> {
  const saved = sessionStorage.getItem(key);
  const store = new Store(saved === null ? initial : (JSON.parse(saved) as Value));
  store.subscribe((value) => sessionStorage.setItem(key, JSON.stringify(value)));
  return store;
}

export function toggled<Item>(list: readonly Item[], item: Item, isIn: boolean): Item[] {
  const others = list.filter((each) => each !== item);
  return isIn ? [...others, item] : others;
}
