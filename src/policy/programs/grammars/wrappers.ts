import { isLiteral, isPattern, UNKNOWN } from '../../marks.ts';
import { type ShellOutcome, unchanged } from '../../shell/state.ts';
import { checkAssignment } from '../../shell/variables.ts';
import { hold, holdEnvironment, reach } from '../call.ts';
import type { ProgramCall } from '../program.ts';
import { has, type Parsed, valuesOf } from '../program.ts';
import { readShellScript, runScript, runSource } from '../scripts.ts';

/** Runs the command that follows, after so many operands of the wrapper's own. */
export function wraps(ownOperands = 0) {
  return (call: ProgramCall, { operands }: Parsed): ShellOutcome | undefined => {
    const words = operands.slice(ownOperands);
    if (words.length === 0 || !operands.slice(0, ownOperands).every(isLiteral)) hold(call, 'unknown');
    return words.length > 0 ? call.run(words, call.state, call.input) : undefined;
  };
}

/** `env` and its like: assignments, then a command. */
export function runWithVariables(call: ProgramCall, parsed: Parsed): ShellOutcome | undefined {
  const split = valuesOf(parsed, '-S --split-string');
  if (split.length > 0) return runSource(call, [...split, ...parsed.operands].join(' '));
  const start = parsed.operands.findIndex((word) => !word.includes('='));
  for (const word of start === -1 ? parsed.operands : parsed.operands.slice(0, start)) {
    const equals = word.indexOf('=');
    checkAssignment(call.inquiry, call.state, word.slice(0, equals), word.slice(equals + 1), true);
  }
  for (const name of valuesOf(parsed, '-u --unset')) checkAssignment(call.inquiry, call.state, name, '', false);
  return start === -1 ? holdEnvironment(call) : call.run(parsed.operands.slice(start), call.state, call.input);
}

export function runShell(call: ProgramCall, parsed: Parsed): ShellOutcome | undefined {
  const [first, ...args] = parsed.operands;
  // `+n` is an option too, and undoes `-n`.
  if (first?.startsWith('+')) hold(call, 'shell', first);
  if (first !== undefined && has(parsed, '-c')) return unchanged(call.state, runSource(call, first, args).output);
  if (first !== undefined && has(parsed, '-n')) {
    for (const script of parsed.operands) reach(call, script, 'read');
    return undefined;
  }
  runScript(call, parsed);
  if (first !== undefined) readShellScript(call, first);
  const readsInput = first === undefined || /^(-|\/dev\/.*)$/.test(first) || has(parsed, '-s');
  if (readsInput && !call.input) hold(call, 'inline', undefined, 'unseen');
  if (readsInput && call.input) runSource({ ...call, input: undefined }, call.input.join('\n'));
  return undefined;
}

/** The operands, joined, are shell source. */
export function runJoined(call: ProgramCall, { operands }: Parsed): ShellOutcome {
  return runSource(call, operands.join(' '));
}

/** The command line of `su -c` and its like. */
export function runCommandOption(call: ProgramCall, parsed: Parsed): void {
  for (const source of valuesOf(parsed, '-c --command')) runSource(call, source);
}

export function sourceScript(call: ProgramCall): ShellOutcome | undefined {
  const [script = UNKNOWN] = call.args;
  reach(call, script, 'use');
  call.inquiry.hasEffects = true;
  if (!/(^|\/)bin\/activate$/.test(script)) hold(call, 'shell', script);
  if (call.inquiry.written.size > 0) readShellScript(call, script);
  return undefined;
}

export function runXargs(call: ProgramCall, parsed: Parsed): undefined {
  const command = parsed.operands.length > 0 ? parsed.operands : ['echo'];
  const isListed = call.input && !has(parsed, '-a --arg-file') && !call.input.some((line) => /['"\\]/.test(line));
  const isSplitOddly = valuesOf(parsed, '-d --delimiter').some((delimiter) => !/^(\\n|\n)$/.test(delimiter));
  const lines = isListed && !isSplitOddly ? (call.input ?? []).flatMap((text) => text.split('\n')) : [UNKNOWN];
  const run = (words: string[]) => call.run(words, call.state, undefined);
  if (has(parsed, '-I -i --replace')) {
    const placeholder = valuesOf(parsed, '-I -i --replace').at(-1) ?? '{}';
    for (const line of lines) run(command.map((word) => word.split(placeholder).join(line.trimStart())));
    return;
  }
  // Each item may come alone, with others, or in any place among them.
  const items = lines.flatMap((line) => line.split(/\s+/)).filter(Boolean);
  run([...command, ...items, ...items.filter((item) => item === UNKNOWN || isPattern(item))]);
  if (!has(parsed, '-n -L -l -s --max-args --max-lines --max-chars')) return;
  for (const item of items) for (const batch of [[item], [item, item]]) run([...command, ...batch]);
}
