/** A map that tells one listener of each change. */
export class ObservedMap<Value> extends Map<string, Value> {
  /** With no value, the key was deleted. */
  onChange?: (key: string, value?: Value) => void;

  override set(key: string, value: Value): this {
    super.set(key, value);
    this.onChange?.(key, value);
    return this;
  }

  override delete(key: string): boolean {
    const wasThere = super.delete(key);
    if (wasThere) this.onChange?.(key);
    return wasThere;
  }
}
