import { LIMITS } from '../../core/limits.ts';
import type { Inquiry } from '../inquiry.ts';
import { isNumeric, NUMBER, NUMBER_OR_NOTHING, UNKNOWN } from '../marks.ts';

/** What is known of the shell at one point of a command. */
export interface State {
  /** Every folder that it may be in: a `cd` can fail or be skipped. */
  readonly cwds: string[];
  readonly previousCwds?: string[];
  readonly pushedCwds?: string[];
  readonly variables: ReadonlyMap<string, string>;
  /** The point is never reached, as after `exit`. It is judged all the same. */
  readonly hasEnded?: boolean;
}

/** The lines that a command prints, if they are known. A line with marks stands for any number of lines. */
export type Output = string[] | undefined;

export interface ShellOutcome {
  succeeded: State;
  failed: State;
  output?: Output;
}

/** What a command inherits from those around it. */
export interface ShellContext {
  inquiry: Inquiry;
  input?: Output;
  /** Collects the states at each `break` and `continue` of the loops around. */
  jumps?: State[];
}

export function startState(cwds: string[]): State {
  return { cwds, variables: new Map() };
}

export function unchanged(state: State, output?: Output): ShellOutcome {
  return { succeeded: state, failed: state, output };
}

export function either({ succeeded, failed }: ShellOutcome): State {
  return merge(succeeded, failed);
}

export function assign(state: State, name: string, value: string): State {
  if (state.variables.size > LIMITS.policyVariants * 4) throw new RangeError('Too many variables');
  return { ...state, variables: new Map(state.variables).set(name, value) };
}

/** What holds whichever of the two the shell is in. */
export function merge(one: State, other: State): State {
  if (one === other || (other.hasEnded && !one.hasEnded)) return one;
  if (one.hasEnded && !other.hasEnded) return other;
  const variables = new Map<string, string>();
  for (const name of new Set([...one.variables.keys(), ...other.variables.keys()])) {
    const [a, b] = [one.variables.get(name), other.variables.get(name)];
    // A name that only one side set may still come from the environment, unless it is plainly a local one.
    if (a === undefined || b === undefined) {
      if (/^[a-z]\w{0,3}$/.test(name)) variables.set(name, UNKNOWN);
    } else variables.set(name, mergeValues(a, b));
  }
  const cwds = [...new Set([...one.cwds, ...other.cwds])];
  const previousCwds = one.previousCwds === other.previousCwds ? one.previousCwds : undefined;
  const pushedCwds = one.pushedCwds === other.pushedCwds ? one.pushedCwds : undefined;
  const { hasEnded } = one;
  return {
    cwds: cwds.length > LIMITS.policyVariants ? [UNKNOWN] : cwds,
    previousCwds,
    pushedCwds,
    variables,
    hasEnded,
  };
}

function mergeValues(one: string, other: string): string {
  if (one === other) return one;
  if (!isNumeric(one) || !isNumeric(other)) return UNKNOWN;
  return [one, other].includes(NUMBER_OR_NOTHING) ? NUMBER_OR_NOTHING : NUMBER;
}

export function isSame(one: State, other: State): boolean {
  const flatten = (state: State) =>
    JSON.stringify([state.cwds, [...state.variables], state.previousCwds, state.pushedCwds]);
  return flatten(one) === flatten(other);
}
