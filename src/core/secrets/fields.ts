type StringMapper = (text: string, field: string) => string;

const NAMING_FIELD =
  /^(id|\w+(Id|_id)|cwd|root|checkout|branch|project|lockKey|agent|model|status|kind|type|mode|cursor|pack)$/;
const GIT_FIELD = /^(tree|head|staged|base|start|tip|commit|earlierWork)$/;
const GIT_ID = /^([0-9a-f]{40}|[0-9a-f]{64})$/;

/** Ids, states and paths. Legate and its callers need them whole, whichever keys are known. */
export function namesSomething(field: string, text: string): boolean {
  if (field === 'path') return /^(\/|[A-Za-z]:\\)/.test(text);
  return NAMING_FIELD.test(field) || (GIT_FIELD.test(field) && GIT_ID.test(text));
}

/** A copy of plain data with each string changed. An array's items count as the array's field. */
export function mapStrings<Data>(data: Data, change: StringMapper, rename?: (field: string) => string): Data {
  // The rows of a list repeat their field names, which are most of its strings.
  const names = new Map<string, string>();
  const nameOf = (field: string) => {
    if (!rename) return field;
    const name = names.get(field) ?? rename(field);
    names.set(field, name);
    return name;
  };
  const visit = (value: unknown, field: string): unknown => {
    if (typeof value === 'string') return change(value, field);
    if (typeof value !== 'object' || value === null) return value;
    if (Array.isArray(value)) return value.map((item) => visit(item, field));
    // Every reply passes here, and Object.fromEntries is several times slower.
    const copy: Record<string, unknown> = {};
    for (const [key, item] of Object.entries(value)) {
      const name = nameOf(key);
      const changed = visit(item, key);
      if (name !== '__proto__') copy[name] = changed;
      else Object.defineProperty(copy, name, { value: changed, enumerable: true, writable: true, configurable: true });
    }
    return copy;
  };
  // Only strings change, and into strings.
  return visit(data, '') as Data;
}
