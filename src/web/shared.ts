import { useEffect, useState } from 'preact/hooks';

/** One value for the whole page. Components that `use` it are drawn again when it is set. */
export function shared<Value>(value: Value) {
  const listeners = new Set<(value: Value) => void>();
  return {
    get: () => value,
    set(next: Value): void {
      value = next;
      for (const listener of listeners) listener(next);
    },
    use(): Value {
      const [seen, setSeen] = useState(value);
      useEffect(() => {
        listeners.add(setSeen);
        setSeen(value);
        return () => listeners.delete(setSeen);
      }, []);
      return seen;
    },
  };
}
