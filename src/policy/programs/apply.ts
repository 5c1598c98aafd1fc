import { quote } from '../inquiry.ts';
import { isLiteral, isPattern, isUnknown, UNKNOWN } from '../marks.ts';
import { touchWords } from '../paths/arguments.ts';
import { wordsIn } from '../paths/names.ts';
import { WHY } from '../reasons.ts';
import { either, merge, type ShellOutcome, unchanged } from '../shell/state.ts';
import { enter, hold, reach } from './call.ts';
import { checkMentions } from './mentions.ts';
import { isPlainOption } from './option-words.ts';
import { parseArguments } from './options.ts';
import type { ProgramCall } from './program.ts';
import { type HeldWords, has, type Option, type Parsed, type Program } from './program.ts';
import { checkRole } from './roles.ts';
import { checkWrapped } from './scripts.ts';
import { RUNNER_WORDS } from './tables/runner-words.ts';

/** Programs whose names, among an unknown program's arguments, are more likely its own subcommands. */
const ALSO_SUBCOMMAND = /^(mail|host|hub|https?|cap|kind|ping|fly)$/;

/** Judges a call by its program's entry in the tables. */
export function applyProgram(listed: Program, call: ProgramCall): ShellOutcome {
  const { inquiry, args, state } = call;
  const entry = inquiry.sandbox && listed.confined ? { ...listed, ...listed.confined } : listed;
  if (asksForHelp(entry, call)) {
    // A runner loads the project's plugins to list their options.
    inquiry.hasEffects ||= Boolean(entry.runs) && args[0] !== '--version';
    return unchanged(state);
  }
  if (entry.grammar) return entry.grammar(call) ?? unchanged(state);
  const parsed = parseArguments(entry, args);
  const program = variantOf(entry, parsed);
  if (program.deny) inquiry.deny(`${quote(call.name)} ${WHY[program.deny]}.`);
  if (program.hold) hold(call, program.hold);
  if (program.runs) inquiry.hasEffects = true;
  if (program.isInert) return unchanged(state, program.prints?.(call, parsed));
  let inside = call;
  for (const { role, value } of parsed.options) {
    if (role === 'folder' && value !== undefined) inside = { ...call, state: enter(inside, value) };
  }
  checkWords(program, call, parsed);
  for (const option of parsed.options) checkOption(program, inside, option);
  // `git switch -c` is harmless only as long as every other option is known.
  const mayDiscard = entry.hold === 'discards' || entry.hold === 'rewrites';
  if (mayDiscard && !program.hold && parsed.options.some(({ role }) => !role)) hold(call, 'discards');
  program.check?.(inside, parsed);
  if (program.commands || program.rest) {
    const outcome = descend(program, inside, parsed);
    // Some wrappers run their command in the shell itself, where a `cd` lasts, and some do not.
    return unchanged(outcome && inside === call ? merge(state, either(outcome)) : state, outcome?.output);
  }
  if (program.runs || (parsed.operands.length === 0 && program.operands?.some((role) => role !== 'text'))) {
    reach(inside, '.', 'list');
  }
  checkOperands(program, inside, parsed);
  return unchanged(state, program.prints?.(inside, parsed));
}

function asksForHelp({ version = '', deny }: Program, { args: [only = '', other], find, name }: ProgramCall): boolean {
  const isKnown = deny !== 'destroys' && find(name) !== undefined;
  return isKnown && other === undefined && ['--version', '--help', ...wordsIn(version)].includes(only);
}

function variantOf(program: Program, parsed: Parsed): Program {
  const changes = Object.entries(program.when ?? {}).filter(([names]) => has(parsed, names));
  return Object.assign({}, program, ...changes.map(([, change]) => change));
}

function checkWords({ heldWords, runs, rest }: Program, call: ProgramCall, { operands }: Parsed): void {
  const holdMatches = (words: string[], [pattern, why, inSandbox]: HeldWords) => {
    for (const word of words) if (pattern.test(word)) hold(call, why, word, inSandbox);
  };
  if (heldWords) holdMatches(call.args, heldWords);
  // The words of a wrapped command are left to its own program.
  const own = rest ? call.args.slice(0, call.args.length - operands.length) : call.args;
  if (runs) for (const entry of RUNNER_WORDS) holdMatches(own, entry);
}

function checkOption(program: Program, call: ProgramCall, { name, role, why, value }: Option): void {
  if (why) hold(call, why, name);
  const isStrict = program.isStrict || program.commands || program.rest;
  const isStrange = isUnknown(name) || isPattern(name) || isStrangeToRunner(program, name);
  if (role === undefined && (isStrict || isStrange)) hold(call, 'unknown', name);
  if (role === undefined || role === 'flag') {
    const packed = value ?? (/[^\w-]/.test(name) ? name : undefined);
    if (packed === undefined) return;
    if (program.runs || program.hold) checkRole(call, 'argument', packed);
    else touchWords(call.inquiry, call.state.cwds, packed, 'read');
    if (why) checkMentions(call, [packed]);
  } else if (value !== undefined && role !== 'suffix' && role !== 'pair') {
    checkRole(call, role, value);
    if (why) checkMentions(call, [value]);
  }
}

function isStrangeToRunner({ runs }: Program, word: string): boolean {
  return Boolean(runs) && word.startsWith('--') && !isPlainOption(word);
}

function checkOperands(program: Program, call: ProgramCall, { operands }: Parsed): void {
  const { operands: roles, hold: isHeld } = program;
  if (!roles && isHeld) checkMentions(call, [call.name.toLowerCase(), ...operands]);
  if (!roles && isHeld === 'unknown' && call.inquiry.sandbox) {
    checkWrapped(
      call,
      call.args.filter((word) => !ALSO_SUBCOMMAND.test(word)),
    );
  }
  // A glob may fill its own place and the next.
  const words = operands.flatMap((word) => (isPattern(word) && (roles?.length ?? 0) > 1 ? [word, word] : [word]));
  for (const [position, word] of words.entries()) {
    const role = roles?.[position] ?? roles?.at(-1) ?? (isHeld ? 'argument' : 'unexpected');
    if (role === 'text' && word.startsWith(UNKNOWN)) hold(call, 'unknown', word);
    // What follows `--` goes on to another tool, as in `npm test -- --bail`.
    if (role === 'argument' && isStrangeToRunner(program, word)) hold(call, 'unknown', word);
    checkRole(call, role, word);
  }
}

function descend(program: Program, call: ProgramCall, parsed: Parsed): ShellOutcome | undefined {
  const [first, ...args] = parsed.operands;
  if (first === undefined && program.bare) return applyProgram(program.bare, { ...call, args });
  const command = first !== undefined && isLiteral(first) ? program.commands?.get(first) : undefined;
  if (!command && program.rest) return program.rest(call, parsed);
  const name = `${call.name} ${first ?? ''}`.trim();
  const fallback = program.commands?.get('*') ?? { hold: 'unknown' };
  if (!command) checkMentions(call, parsed.operands);
  return applyProgram(command ?? fallback, { ...call, name, args });
}
