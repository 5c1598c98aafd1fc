import {
  type AndOr,
  type ArithmeticExpression,
  type CompoundList,
  forEachChild,
  type If,
  type ParsedScript,
  type Pipeline,
  type PipelineNode,
  parse,
  type Statement,
  type SyntaxNode,
} from 'unbash';
import { LIMITS } from '../../core/limits.ts';
import { HARMLESS, quote, UNSEEN } from '../inquiry.ts';
import { NUMBER, UNKNOWN } from '../marks.ts';
import { WHY } from '../reasons.ts';
import { checkCondition } from './conditions.ts';
import { noteWritten, redirect } from './redirects.ts';
import { walkCommand } from './simple-command.ts';
import { assign, either, isSame, merge, type ShellContext, type ShellOutcome, type State, unchanged } from './state.ts';
import { checkAssignment } from './variables.ts';
import { WordExpander } from './words.ts';
import { checkZshSyntax, withBashRedirects } from './zsh.ts';

const LOOP_PASSES = 4;

/** Judges every command that a piece of shell source may run. */
export function walkSource(source: string, state: State, setting: ShellContext): ShellOutcome {
  // The parser's time grows with the square of their number when they are never closed.
  if (source.split(/[$<>]\(|\$[{[]|<</).length > LIMITS.policyOpeners) throw new RangeError('Too many expansions');
  const { inquiry } = setting;
  const start = inquiry.findings.length;
  const script = parse(source);
  const outcome = walkScript(script, state, setting);
  checkZshSyntax(inquiry, script, source);
  // A question is not enough where the file that zsh would write is denied.
  const respelled = inquiry.findings.length > start ? withBashRedirects(source) : source;
  if (respelled !== source) walkScript(parse(respelled), state, setting);
  return outcome;
}

function walkScript(script: ParsedScript, state: State, setting: ShellContext): ShellOutcome {
  // The parser reads a nested script again at each level.
  setting.inquiry.spend((script.end - script.pos) >> 2);
  const [error] = script.errors ?? [];
  if (error) setting.inquiry.ask(`The command could not be parsed: ${quote(error.message)}.`, { lifted: 'never' });
  return walkList(script.commands, state, setting);
}

function walkList(statements: readonly Statement[], state: State, setting: ShellContext): ShellOutcome {
  let outcome = unchanged(state);
  for (const { command, background } of statements) {
    const before = either(outcome);
    outcome = walk(command, before, setting);
    if (background) outcome = unchanged(before);
  }
  return statements.length === 1 ? outcome : { ...outcome, output: undefined };
}

function walk(node: PipelineNode | AndOr | CompoundList, state: State, setting: ShellContext): ShellOutcome {
  return setting.inquiry.nested(() => walkNode(node, state, setting));
}

function walkNode(node: PipelineNode | AndOr | CompoundList, state: State, setting: ShellContext): ShellOutcome {
  const { inquiry } = setting;
  const expanderAt = (at: State) =>
    new WordExpander(inquiry, at, (script) => inquiry.nested(() => walkScript(script, at, { inquiry }).output));
  const expander = expanderAt(state);
  const calculate = (expression: ArithmeticExpression | undefined, at: State) =>
    expanderAt(at)
      .arithmetic(expression)
      .reduce((next, name) => bind(next, name, NUMBER, setting), at);
  switch (node.type) {
    case 'Command':
      return walkCommand(node, state, setting, { expanderAt, walkSource });
    case 'CompoundList':
      return walkList(node.commands, state, setting);
    case 'AndOr':
      return walkAndOr(node, state, setting);
    case 'Pipeline':
      return walkPipeline(node, state, setting);
    case 'BraceGroup':
      return walk(node.body, state, setting);
    case 'Subshell':
      return unchanged(state, walk(node.body, state, setting).output);
    case 'Redirected': {
      const { input, outputFiles, mayFail } = redirect(node.redirects, state, setting, expander);
      const { succeeded, failed, output } = walk(node.command, state, { ...setting, input });
      noteWritten(inquiry, state, outputFiles, output);
      return { succeeded, failed: mayFail ? merge(failed, state) : failed };
    }
    case 'If':
      return walkIf(node, state, setting);
    case 'Case':
      expander.text(node.word);
      // A branch may fall through to the next.
      return unchanged(
        node.items.reduce((reached, { pattern, body }) => {
          for (const word of pattern) expander.text(word);
          return merge(reached, either(walk(body, reached, setting)));
        }, state),
      );
    case 'For':
    case 'Select': {
      const values = new Set(node.wordlist?.flatMap((word) => expander.fields(word)) ?? []);
      if (values.size === 0) values.add(UNKNOWN);
      return repeat(state, setting, (start, inner) =>
        [...values]
          .map((value) => either(walk(node.body, bind(start, node.name.value, value, setting), inner)))
          .reduce(merge),
      );
    }
    case 'While':
      return repeat(state, setting, (start, inner) => {
        const tested = either(walk(node.clause, start, inner));
        return merge(tested, either(walk(node.body, tested, inner)));
      });
    case 'ArithmeticFor':
      return repeat(calculate(node.initialize, state), setting, (start, inner) =>
        calculate(node.update, either(walk(node.body, calculate(node.test, start), inner))),
      );
    case 'ArithmeticCommand':
      return unchanged(merge(state, calculate(node.expression, state)));
    case 'TestCommand':
      checkCondition(node.expression, state, inquiry, expander);
      return unchanged(state);
    case 'Function':
      if (countCalls(node.body, node.name.value) > 1 && forks(node.body)) inquiry.deny(`A fork bomb ${WHY.destroys}.`);
      inquiry.ask('A shell function can stand in for any program; run its commands directly.', UNSEEN);
      return unchanged(merge(state, either(walk(node.body, state, { inquiry }))));
    case 'Coproc':
      inquiry.ask(`A coprocess ${WHY.lingers}.`, HARMLESS);
      walk(node.body, state, { inquiry });
      return unchanged(state);
  }
}

function walkAndOr({ commands, operators }: AndOr, state: State, setting: ShellContext): ShellOutcome {
  let outcome: ShellOutcome = { succeeded: state, failed: { ...state, hasEnded: true } };
  for (const [index, command] of commands.entries()) {
    const isOr = operators[index - 1] === '||';
    const next = walk(command, isOr ? outcome.failed : outcome.succeeded, setting);
    outcome = {
      succeeded: isOr ? merge(outcome.succeeded, next.succeeded) : next.succeeded,
      failed: isOr ? next.failed : merge(next.failed, outcome.failed),
    };
  }
  return outcome;
}

function walkPipeline({ commands, operators, prefixes }: Pipeline, state: State, setting: ShellContext): ShellOutcome {
  let outcome = unchanged(state, setting.input);
  for (const [index, command] of commands.entries()) {
    outcome = walk(command, state, { ...setting, input: operators[index - 1] === '|&' ? undefined : outcome.output });
  }
  if (commands.length === 1 && prefixes.every(({ type }) => type === 'Time')) return outcome;
  // zsh runs the last command in the shell itself; bash does not.
  return unchanged(merge(state, either(outcome)), outcome.output);
}

function walkIf(node: If, state: State, setting: ShellContext): ShellOutcome {
  const ends: State[] = [];
  let untaken = state;
  for (const branch of [node, ...node.elif]) {
    const { succeeded, failed } = walk(branch.clause, untaken, setting);
    ends.push(either(walk(branch.then, succeeded, setting)));
    untaken = failed;
  }
  return unchanged(ends.reduce(merge, node.else ? either(walk(node.else, untaken, setting)) : untaken));
}

/** Walks a loop's body until another pass could change nothing. */
function repeat(
  state: State,
  setting: ShellContext,
  pass: (start: State, setting: ShellContext) => State,
): ShellOutcome {
  const jumps = setting.jumps ?? [];
  let start: State = { ...state, hasEnded: false };
  for (let passes = 1; ; passes++) {
    const firstJump = jumps.length;
    const end = pass(start, { ...setting, jumps });
    const next = [end, ...jumps.slice(firstJump)].reduce(merge, start);
    if (isSame(next, start) || passes > LOOP_PASSES) return unchanged(next);
    start = passes < LOOP_PASSES ? next : { cwds: [UNKNOWN], variables: new Map() };
  }
}

function bind(state: State, name: string, value: string, { inquiry }: ShellContext): State {
  checkAssignment(inquiry, state, name, value, false);
  return assign(state, name, value);
}

function count(node: SyntaxNode, isCounted: (node: SyntaxNode) => boolean): number {
  let total = isCounted(node) ? 1 : 0;
  forEachChild(node, (child) => {
    total += count(child, isCounted);
  });
  return total;
}

function countCalls(body: SyntaxNode, name: string): number {
  return count(body, (node) => node.type === 'Command' && node.name?.value === name);
}

function forks(body: SyntaxNode): boolean {
  return count(body, (node) => node.type === 'Pipeline' || (node.type === 'Statement' && node.background === true)) > 0;
}
