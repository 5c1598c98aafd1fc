import { isLiteral, isNumeric, isPattern, isUnknown, UNKNOWN } from '../../marks.ts';
import { assign, type ShellOutcome, unchanged } from '../../shell/state.ts';
import { checkAssignment, readVariable } from '../../shell/variables.ts';
import { enter, hold, holdEnvironment, isFolder, reach } from '../call.ts';
import { parseArguments } from '../options.ts';
import { type Program, type ProgramCall, valuesOf } from '../program.ts';

const READ: Program = { options: { flag: '-r -s', text: '-d -n -N -t' } };

export function changeFolder(call: ProgramCall): ShellOutcome {
  const { inquiry, state } = call;
  const [folder = '~', other] = call.args.filter((word) => !/^(-[LP]|--)$/.test(word));
  if (folder === '-' && state.previousCwds) {
    return { succeeded: { ...state, cwds: state.previousCwds, previousCwds: state.cwds }, failed: state };
  }
  const entered = enter(call, other !== undefined || /^[-+]/.test(folder) ? UNKNOWN : folder);
  const isSure = !inquiry.hasMoved && entered.cwds.every((cwd) => isFolder(inquiry, cwd));
  return { succeeded: entered, failed: isSure ? { ...state, hasEnded: true } : state };
}

/** Only the top of the stack is tracked. */
export function popFolder({ state, args }: ProgramCall): ShellOutcome {
  const cwds = (args.length === 0 && state.pushedCwds) || [UNKNOWN];
  return unchanged({ cwds, variables: state.variables, hasEnded: state.hasEnded });
}

/** It may fail even where the folder exists: plain `sh` has no `pushd`. */
export function pushFolder(call: ProgramCall): ShellOutcome {
  const { state } = call;
  return {
    succeeded: { ...changeFolder(call).succeeded, pushedCwds: state.cwds },
    failed: { ...state, pushedCwds: state.pushedCwds ?? state.cwds },
  };
}

/** With more than one argument, bash reports an error and goes on. */
export function exit(call: ProgramCall): ShellOutcome {
  const { state, args } = call;
  requireNumbers(call, args);
  return unchanged(args.length > 1 || !args.every(isLiteral) ? state : { ...state, hasEnded: true });
}

export function jump(call: ProgramCall): undefined {
  requireNumbers(call, call.args);
  call.jumps?.push(call.state);
}

/** Where a builtin wants a number, zsh evaluates the word as arithmetic, which can run code. */
function requireNumbers(call: ProgramCall, words: string[]): void {
  for (const word of words) if (!isNumeric(word.replace('.', ''))) hold(call, 'zsh', word);
}

export function exportVariables(call: ProgramCall): ShellOutcome {
  let { state } = call;
  if (call.args.length === 0) holdEnvironment(call);
  for (const word of call.args) {
    const [name = '', ...parts] = word.split('=');
    const value = parts.length > 0 ? parts.join('=') : (state.variables.get(name) ?? UNKNOWN);
    checkAssignment(call.inquiry, state, name, value, true);
    state = assign(state, name, value);
  }
  return unchanged(state);
}

export function unsetVariables(call: ProgramCall): ShellOutcome {
  for (const name of call.args) checkAssignment(call.inquiry, call.state, name, '', false);
  return unchanged(call.args.reduce((state, name) => assign(state, name, UNKNOWN), call.state));
}

export function readLine(call: ProgramCall): ShellOutcome {
  const { options, operands } = parseArguments(READ, call.args);
  for (const { role, name } of options) if (!role) hold(call, 'unknown', name);
  requireNumbers(call, valuesOf({ options, operands }, '-n -N -t'));
  const [line = UNKNOWN, other] = call.input ?? [];
  const isWhole = operands.length === 1 && options.every(({ name }) => name === '-r' || name === '-d');
  const value = isWhole && other === undefined && isPattern(line) ? line : UNKNOWN;
  const names = operands.length > 0 ? operands : ['REPLY'];
  for (const name of names) checkAssignment(call.inquiry, call.state, name, value, false);
  return unchanged(names.reduce((state, name) => assign(state, name, value), call.state));
}

export function printVariables(call: ProgramCall): undefined {
  if (call.args.length === 0) holdEnvironment(call);
  for (const name of call.args) readVariable(call.inquiry, { ...call.state, variables: new Map() }, name);
}

/** `test` and `[`. Their `-v` evaluates a subscript, so no word that may become it can stand before an operand. */
export function testCondition(call: ProgramCall): undefined {
  const args = call.args.filter((word) => word !== ']');
  for (const [position, word] of args.entries()) {
    const next = args[position + 1];
    if (next === undefined) return;
    const isComparedNext = /^(!?==?|-(eq|ne|lt|le|gt|ge|a|o))$/.test(next);
    if (/^-[vR]$/.test(word) || (isUnknown(word) && !isComparedNext)) hold(call, 'executes', word);
    if (word === '-t') requireNumbers(call, [next]);
    if (/^-[b-hkprsuwxGLNOS]$/.test(word)) reach(call, next, 'list');
  }
}
