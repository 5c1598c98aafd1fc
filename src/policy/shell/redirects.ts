import { posix } from 'node:path';
import type { Redirection } from 'unbash';
import { type Inquiry, quote, UNSEEN } from '../inquiry.ts';
import { UNKNOWN } from '../marks.ts';
import { locate, touch } from '../paths/access.ts';
import { WHY } from '../reasons.ts';
import type { Output, ShellContext, State } from './state.ts';
import type { WordExpander } from './words.ts';

interface Streams {
  input: Output;
  /** The files that standard output goes to. */
  outputFiles: string[];
  /** Standard output is sent elsewhere, or other streams are mixed into it. */
  altersOutput: boolean;
  /** A file that cannot be opened stops the command from running at all. */
  mayFail: boolean;
}

/** Judges each redirect as the file access that it is. */
export function redirect(
  redirects: readonly Redirection[],
  state: State,
  setting: ShellContext,
  expander: WordExpander,
) {
  const { inquiry } = setting;
  const streams: Streams = { input: setting.input, outputFiles: [], altersOutput: false, mayFail: false };
  for (const each of redirects) {
    if (each.descriptor?.type === 'FileDescriptorVariable') inquiry.ask('A redirect sets a variable.', UNSEEN);
    const descriptor = each.descriptor?.type === 'FileDescriptor' ? each.descriptor.value : undefined;
    if (each.type !== 'Redirect') {
      if (each.type === 'HereDoc' && !each.closing) inquiry.ask('A heredoc is never closed.', { lifted: 'never' });
      const body = each.type === 'HereDoc' ? { value: each.body.text, parts: each.body.parts } : each.target;
      const text = body ? expander.text(body) : UNKNOWN;
      streams.input = descriptor ? undefined : [text.replace(/\n$/, '')];
      continue;
    }
    const isInput = each.operator.startsWith('<');
    if (isInput) streams.input = undefined;
    for (const target of each.target ? expander.fields(each.target) : [UNKNOWN]) {
      const isOutput = !isInput && (descriptor ?? 1) === 1;
      streams.altersOutput ||= isOutput || (!isInput && target !== '/dev/null');
      if (each.operator.endsWith('&') && /^(\d+|-)$/.test(target)) continue;
      streams.mayFail ||= target !== '/dev/null';
      if (isOutput) streams.outputFiles.push(target);
      for (const cwd of state.cwds) touch(inquiry, cwd, target, each.operator === '<' ? 'read' : 'write');
    }
  }
  return streams;
}

/** `git show HEAD:FILE > FILE` is `git checkout FILE` by another route. */
export function checkRestored(inquiry: Inquiry, words: string[], files: string[]): void {
  if (!words.includes('git')) return;
  for (const file of files) {
    inquiry.spend(words.length);
    const isRestored = words.some((word) => word.replace(':./', ':').endsWith(`:${posix.normalize(file)}`));
    if (isRestored) inquiry.ask(`Replacing ${quote(file)} with a stored version ${WHY.discards}.`, { why: 'discards' });
  }
}

/** Remembers what went into these files, in case the same command goes on to run one of them. */
export function noteWritten(inquiry: Inquiry, { cwds }: State, files: string[], output: Output): void {
  for (const path of cwds.flatMap((cwd) => files.map((file) => posix.resolve(locate(inquiry, cwd, file))))) {
    const text = `${inquiry.written.get(path) ?? ''}${output?.join('\n') ?? UNKNOWN}\n`;
    inquiry.spend(text.length >> 8);
    inquiry.written.set(path, text);
  }
}
