import type { Assignment, Command } from 'unbash';
import { UNSEEN } from '../inquiry.ts';
import { UNKNOWN } from '../marks.ts';
import { runCommand } from '../programs/dispatch.ts';
import type { WalkSource } from '../programs/program.ts';
import { checkRestored, noteWritten, redirect } from './redirects.ts';
import { assign, merge, type ShellContext, type ShellOutcome, type State, unchanged } from './state.ts';
import { checkAssignment } from './variables.ts';
import type { WordExpander } from './words.ts';

const SEARCH_PATH = /^(PYTHONPATH|MYPYPATH|NODE_PATH|CLASSPATH)$/;

interface Walker {
  expanderAt(state: State): WordExpander;
  walkSource: WalkSource;
}

/** Judges one command: its variables, its words, its redirects and then its program. */
export function walkCommand(command: Command, state: State, setting: ShellContext, walker: Walker): ShellOutcome {
  const { inquiry } = setting;
  const expander = walker.expanderAt(state);
  const words = [...(command.name ? [command.name] : []), ...command.args].flatMap((word) =>
    word.type === 'Word' ? expander.fields(word) : [`${word.name}=${assignedValue(word, state, setting, walker)}`],
  );
  let assigned = state;
  for (const each of command.prefix) {
    if (each.type !== 'Assignment') continue;
    const value = assignedValue(each, assigned, setting, walker);
    // `IFS= read` changes the splitting of that one line only.
    const isForRead = each.name === 'IFS' && value === '' && words[0] === 'read';
    if (!isForRead) checkAssignment(inquiry, state, each.name, value, words.length > 0);
    assigned = assign(assigned, each.name, value);
  }
  const { input, outputFiles, altersOutput, mayFail } = redirect(command.redirects, state, setting, expander);
  const outcome =
    words.length === 0 ? unchanged(assigned) : runCommand(words, state, { ...setting, input }, walker.walkSource);
  checkRestored(inquiry, words, outputFiles);
  noteWritten(inquiry, state, outputFiles, outcome.output);
  return {
    succeeded: outcome.succeeded,
    failed: mayFail ? merge(outcome.failed, state) : outcome.failed,
    output: altersOutput ? undefined : outcome.output,
  };
}

function assignedValue(assignment: Assignment, state: State, { inquiry }: ShellContext, walker: Walker): string {
  const { name, text: source, value, index, append } = assignment;
  // In `PYTHONPATH=$PYTHONPATH:src`, only what is added needs judging.
  const isExtended = SEARCH_PATH.test(name) && source.includes(':') && !state.variables.has(name);
  const expander = walker.expanderAt(isExtended ? assign(state, name, '.') : state);
  if (index) expander.requireNumber(expander.text(index));
  if (value.type === 'Word') {
    const text = expander.text(value);
    for (const entry of text.split(':')) expander.checkStart(value, entry);
    return index || append ? UNKNOWN : text;
  }
  for (const element of value.elements) {
    if (element.text.startsWith('[')) inquiry.ask('An array index can run code hidden in it.', UNSEEN);
    expander.fields(element);
  }
  return UNKNOWN;
}
