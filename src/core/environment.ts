export type Environment = Readonly<Record<string, string>>;

export function environmentOf(variables: Record<string, string | undefined>): Environment {
  return Object.fromEntries(
    Object.entries(variables).filter((entry): entry is [string, string] => entry[1] !== undefined),
  );
}

export function without(env: Environment, isDropped: (name: string) => boolean): Environment {
  return Object.fromEntries(Object.entries(env).filter(([name]) => !isDropped(name)));
}
