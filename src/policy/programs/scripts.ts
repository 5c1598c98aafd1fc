import { posix } from 'node:path';
import { z } from 'zod';
import { quote } from '../inquiry.ts';
import { isLiteral, isPattern, isUnknown, NUMBER } from '../marks.ts';
import { isStream } from '../paths/access.ts';
import { touchWords } from '../paths/arguments.ts';
import { relativeTo } from '../paths/known-folders.ts';
import type { Why } from '../reasons.ts';
import { type ShellOutcome, startState } from '../shell/state.ts';
import { hold, holdByName, pathsOf, reach } from './call.ts';
import { checkMentions } from './mentions.ts';
import type { Parsed, ProgramCall } from './program.ts';
import { isBuild, whyActionWordHeld, whyHeld } from './task-names.ts';

const Manifest = z.object({ scripts: z.record(z.string(), z.string()) });
const WRAPPED = new Set<Why>([
  'network',
  'services',
  'publishes',
  'privilege',
  'discards',
  'installs',
  'kills',
  'inline',
]);
const OTHER_LANGUAGE = /^#!(?!.*\b(ba|z|da|k)?sh\b)|\0/;

/** An interpreter's operands: a script in the workspace, and its arguments. */
export function runScript(call: ProgramCall, { operands: [script, ...args] }: Parsed): ShellOutcome | undefined {
  if (script === undefined || script === '-' || pathsOf(call, script).some(isStream)) {
    checkMentions(call, [...args, ...(call.input ?? [])]);
    return hold(call, 'inline');
  }
  call.inquiry.hasEffects = true;
  reach(call, '.', 'list');
  reach(call, script, 'use');
  if (/^\w+:\/\//.test(script)) hold(call, 'network', script);
  const name = posix.basename(script);
  const known = call.find(name);
  if (known && name.includes('.')) return call.run([name, ...args], call.state, call.input, known);
  const isInstalled = /(^|\/)(node_modules|site-packages|\.?venv\/bin)\//.test(script);
  const tool = isInstalled ? call.find(name.replace(/(-cli)?\.[cm]?js$/, '')) : undefined;
  if (tool) return call.run([name, ...args], call.state, call.input, tool);
  const folder = posix.basename(posix.dirname(script));
  const why = whyHeld(name) ?? (/^(deploy|release|publish)$/.test(folder) ? 'publishes' : undefined);
  // A pattern hides the names of the scripts that it picks.
  const isNamed = !isPattern(name) || /(^|\/)(tests?|examples)[/_-]/.test(script);
  if (why || !isNamed) holdByName({ ...call, name: script }, why ?? 'unknown');
  checkMentions(call, [name, ...args]);
  for (const word of args) checkActionWord({ ...call, name: script }, word);
  checkWrapped(call, args);
  return undefined;
}

/** A script that is given a command, as in `retry.sh 3 git push`, is likely to run it. */
export function checkWrapped(call: ProgramCall, args: string[]): void {
  // In `train.py eval --split dev`, `eval` is the script's own subcommand: no word after it can hold code.
  const isPlain = args.every((word) => /^[\w./=:-]+$/.test(word));
  const start = args.slice(0, -1).findIndex((word) => call.find(word) && !(isPlain && word === 'eval'));
  if (start === -1) return;
  call.inquiry.sift(
    () => call.run(args.slice(start), call.state, undefined),
    ({ why, isRuled }) => Boolean(isRuled) || (why !== undefined && WRAPPED.has(why)),
  );
}

/** A file in the workspace, run by its path. */
export function runExecutable(call: ProgramCall): void {
  runScript(call, { options: [], operands: [call.name, ...call.args] });
  readShellScript(call, call.name, (text) => !OTHER_LANGUAGE.test(text));
}

/** Judges in full a script that this very command wrote, and skims one that was there before. */
export function readShellScript(call: ProgramCall, script: string, isShell = (_text: string) => true): void {
  const { inquiry } = call;
  for (const path of pathsOf(call, script)) {
    const written = inquiry.written.get(path);
    if (written === undefined) {
      const text = relativeTo(inquiry.folders.workspace, path) === undefined ? undefined : inquiry.disk.text(path);
      if (text !== undefined && isShell(text)) skim(call, script, text, call.state.cwds);
    } else if (isShell(written)) runSource(call, written);
  }
}

/** Judges shell source that runs in a new shell, which knows only these positional arguments. */
export function runSource(call: ProgramCall, source: string, positionals: string[] = []): ShellOutcome {
  const { inquiry, state, input } = call;
  if (!isLiteral(source.replaceAll(NUMBER, ''))) hold(call, 'executes', source);
  const variables = new Map(positionals.map((word, position) => [String(position), word]));
  const [, only, other] = positionals;
  if (only !== undefined && other === undefined && !isUnknown(only)) variables.set('@', only);
  return call.walk(source, { cwds: state.cwds, variables }, { inquiry, input });
}

export function checkActionWord(call: ProgramCall, word: string): void {
  const why = whyActionWordHeld(word, [posix.basename(call.name), call.args[0] ?? ''].some(isBuild));
  // What the project's own code does with a word is a guess, and the sandbox stops a wrong one.
  if (why) hold(call, why, word, why === 'publishes' ? 'leaves' : 'harmless');
  checkArgument(call, word);
}

/** A word of unknown meaning may hold paths, or a whole command line. */
export function checkArgument(call: ProgramCall, word: string): void {
  if (word.includes(' ') && call.find(word.slice(0, word.indexOf(' ')))) checkWrapped(call, word.split(' '));
  touchWords(call.inquiry, call.state.cwds, word, 'use');
}

export function checkPackageScript(call: ProgramCall, name: string): void {
  for (const cwd of call.state.cwds) {
    const scripts = packageScripts(call, cwd);
    for (const each of [`pre${name}`, name, `post${name}`]) {
      const text = scripts.get(each);
      if (text !== undefined) skim(call, each, text, [cwd]);
    }
  }
}

/** The scripts of the nearest `package.json` in the workspace. */
export function packageScripts({ inquiry }: ProgramCall, cwd: string): Map<string, string> {
  for (let folder = cwd; relativeTo(inquiry.folders.workspace, folder) !== undefined; folder = posix.dirname(folder)) {
    const text = inquiry.disk.text(`${folder}/package.json`);
    if (text !== undefined) return scriptsIn(text);
    if (folder === '/') break;
  }
  return new Map();
}

function scriptsIn(manifest: string): Map<string, string> {
  try {
    return new Map(Object.entries(Manifest.parse(JSON.parse(manifest)).scripts));
  } catch {
    return new Map();
  }
}

/** Asks and never denies, since the grave line may lie on a branch that this run does not take. */
function skim({ inquiry, walk }: ProgramCall, name: string, text: string, cwds: string[]): void {
  const grave = inquiry.skim(() => walk(text, startState(cwds), { inquiry }));
  if (!grave) return;
  inquiry.ask(`In the script ${quote(name)}: ${grave.reason}`, {
    why: grave.why ?? 'discards',
    lifted: grave.isRuled ? 'never' : undefined,
    leaves: grave.leaves === undefined ? undefined : '',
  });
}
