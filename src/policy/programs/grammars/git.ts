import { posix } from 'node:path';
import { isLiteral, NUMBER } from '../../marks.ts';
import type { Output } from '../../shell/state.ts';
import { onlyCwd } from '../../shell/variables.ts';
import { type Call, hold, reach } from '../call.ts';
import { has, type Parsed, valuesOf } from '../program.ts';

const HARMLESS_SETTING =
  /^((color|advice)\.\w+=\w*|core\.quotepath=\w+|core\.pager=(cat)?|pager\.\w+=false|user\.(name|email)=.*|diff\.(renames|noprefix|algorithm|context)=\w+|log\.\w+=\w+)$/i;

// No renames, links, modes or binary files.
const PATCH_LINE = /^([-+ @\\]|$|diff --git |index [\da-f.]+( 100\d+)?$|(new|deleted) file mode 100\d+$)/;

/** `git apply`, when the command itself holds the patch and so names the files. */
export function checkPatch(call: Call, { operands }: Parsed): void {
  const lines = call.input?.join('\n').split('\n') ?? [];
  const names = lines
    .flatMap((line) => /^(?:---|\+\+\+|diff --git) (.*)/s.exec(line)?.[1]?.split(' ') ?? [])
    .filter((name) => name !== '/dev/null');
  // From a subfolder, a patch's names may start at the top of the repository.
  const isAtTop = call.inquiry.places.workspace.includes(onlyCwd(call.state));
  const isPlain =
    lines.every((line) => isLiteral(line) && PATCH_LINE.test(line)) &&
    !lines.some((line) => /^(---|\+\+\+) \S* |^diff --git \S* \S* /.test(line)) &&
    names.every((name) => /^[ab]\/[\w.][\w./@+-]*$/.test(name));
  if (operands.some((word) => word !== '-') || names.length === 0 || !isAtTop || !isPlain) hold(call, 'hiddenFiles');
  for (const name of names) reach(call, name.slice(2), 'write');
}

/** Many of git's settings name a program to run. */
export function checkSettings(call: Call, parsed: Parsed): void {
  for (const setting of valuesOf(parsed, '-c')) {
    if (!HARMLESS_SETTING.test(setting) || !isLiteral(setting)) hold(call, 'executes', `-c ${setting}`);
  }
}

/** `git config NAME` reads, and `git config NAME VALUE` writes. */
export function checkConfig(call: Call, parsed: Parsed): void {
  const [first = '', ...others] = parsed.operands;
  const isRead = has(parsed, '--get --get-all --get-regexp -l --list') || /^(get|list)$/.test(first);
  if (!isRead && (others.length > 0 || !first.includes('.') || !isLiteral(first))) hold(call, 'configures');
}

export function parsedRevision({ inquiry, state }: Call, parsed: Parsed): Output {
  if (!has(parsed, '--show-toplevel')) {
    const isHash = parsed.options.every(({ name }) => /^--(short|verify|abbrev-ref)$/.test(name));
    return isHash && parsed.operands.every((word) => /^(HEAD|main|master)([~^]\d*)?$/.test(word))
      ? [NUMBER]
      : undefined;
  }
  if (parsed.options.length > 1 || parsed.operands.length > 0) return undefined;
  for (let folder = onlyCwd(state); folder.startsWith('/'); folder = posix.dirname(folder)) {
    if (inquiry.disk.stat(`${folder}/.git`)) return [folder];
    if (folder === '/') return [inquiry.places.root];
  }
  return undefined;
}
