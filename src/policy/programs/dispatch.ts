import { posix } from 'node:path';
import { shellQuote } from '../../core/text.ts';
import { applyRule } from '../apply-rule.ts';
import { foldCase } from '../fold-case.ts';
import type { PolicyFinding } from '../inquiry.ts';
import { isLiteral } from '../marks.ts';
import { relativeTo } from '../paths/known-folders.ts';
import { isTool } from '../paths/tools.ts';
import { ruleProblem } from '../rule-syntax.ts';
import { type ShellContext, type ShellOutcome, type State, unchanged } from '../shell/state.ts';
import { applyProgram } from './apply.ts';
import { hold, pathsOf } from './call.ts';
import type { Program, ProgramCall, WalkSource } from './program.ts';
import { runExecutable } from './scripts.ts';
import { findProgram } from './tables/index.ts';

const SYSTEM_FOLDER = /^(\/usr(\/local)?|\/opt\/homebrew)?\/s?bin$/;

/** Judges a command whose words are expanded: by the user's rules, and by what the tables say of its program. */
export function runCommand(
  words: string[],
  state: State,
  setting: ShellContext,
  walk: WalkSource,
  as?: Program,
): ShellOutcome {
  const { inquiry } = setting;
  const [name = '', ...args] = words;
  inquiry.spend(words.length);
  const call: ProgramCall = {
    ...setting,
    name,
    args,
    state,
    walk,
    find: findProgram,
    run: (inner, at, input, program) => runCommand(inner, at, { ...setting, input }, walk, program),
  };
  applyRule(inquiry, inquiry.rules.restricting(words));
  const start = inquiry.findings.length;
  const outcome = inquiry.nested(() =>
    inquiry.under(inquiry.rules.allowing(words), () => (as ? applyProgram(as, call) : runProgram(call))),
  );
  suggestRule(inquiry.findings.slice(start), words);
  return outcome;
}

function runProgram(call: ProgramCall): ShellOutcome {
  const name = posix.basename(call.name);
  const program = findProgram(name);
  const named = { ...call, name };
  if (call.inquiry.sandbox && !isLiteral(name)) hold(call, 'unknown', undefined, 'unseen');
  const apply = () => {
    const outcome = applyProgram(program ?? { hold: 'unknown' }, named);
    // On a Mac, `RM` runs rm, so what would be denied of that is denied too.
    const alike = program ? undefined : findProgram(foldCase(name));
    if (alike) applyProgram(alike, { ...call, name: foldCase(name) });
    return outcome;
  };
  if (!call.name.includes('/')) return apply();
  // `/usr/bin/cd` moves no shell.
  if (SYSTEM_FOLDER.test(posix.dirname(call.name))) return unchanged(call.state, apply().output);
  call.inquiry.hasEffects = true;
  const relatives = pathsOf(call, call.name).map((path) => relativeTo(call.inquiry.folders.workspace, path));
  const isInside = !call.name.includes('=') && relatives.every((path) => path !== undefined);
  if (isInside && !(program && relatives.every((path = '') => isTool(path))) && !program?.deny) runExecutable(call);
  else {
    if (!isInside) hold(call, 'unknown');
    apply();
  }
  return unchanged(call.state);
}

/** The rule names the whole command: a wildcard would allow more than the person has seen. */
function suggestRule(findings: PolicyFinding[], words: string[]): void {
  if (findings.length === 0) return;
  const rule = `Bash(${words.map(shellQuote).join(' ')})`;
  if (!isLiteral(rule) || !/^[^*\\\n"]{1,200}$/.test(rule) || /\s\s/.test(rule) || ruleProblem(rule)) return;
  for (const finding of findings) if (finding.lifted !== 'never') finding.suggestedRule ??= rule;
}
