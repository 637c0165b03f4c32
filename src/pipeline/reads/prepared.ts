import type { Resources } from "./access.js";

/** Prepares something once for each app and key, on first use, so that start-up stays short. */
export function prepared<Key extends object, Value>(
  prepare: (resources: Resources, key: Key) => Value,
) {
  const apps = new WeakMap<Resources, WeakMap<Key, Value>>();
  return (resources: Resources, key: Key): Value => {
    let values = apps.get(resources);
    if (!values) apps.set(resources, (values = new WeakMap()));
    let value = values.get(key);
    if (value === undefined) values.set(key, (value = prepare(resources, key)));
    return value;
  };
}
