import { posix } from 'node:path';
import { changesConfig } from '../../confined/git.ts';
import { isLiteral, NUMBER } from '../../marks.ts';
import type { Output } from '../../shell/state.ts';
import { onlyCwd } from '../../shell/variables.ts';
import { hold, reach } from '../call.ts';
import type { ProgramCall } from '../program.ts';
import { has, type Parsed, valuesOf } from '../program.ts';

const HARMLESS_SETTING =
  /^((color|advice)\.\w+=\w*|core\.quotepath=\w+|core\.pager=(cat)?|pager\.\w+=false|user\.(name|email)=.*|diff\.(renames|noprefix|algorithm|context)=\w+|log\.\w+=\w+)$/i;

const PLAIN_KEY =
  /^\^?(user\\?\.(name|email)|(core|branch|remote|init|pull|push|fetch|merge|rebase|diff|commit|color|log|status|alias)\b[^|]*)$/i;
const CHANGES_CONFIG = /^(--(unset|remove-section|edit)|-e$)/;
const ADDRESS_WITH_LOGIN = /https?:\/\/[^\s/]{1,512}@/i;

// No renames, links, modes or binary files.
const PATCH_LINE = /^([-+ @\\]|$|diff --git |index [\da-f.]+( 100\d+)?$|(new|deleted) file mode 100\d+$)/;

/** `git apply`, when the command itself holds the patch and so names the files. */
export function checkPatch(call: ProgramCall, { operands }: Parsed): void {
  const lines = call.input?.join('\n').split('\n') ?? [];
  const names = lines
    .flatMap((line) => /^(?:---|\+\+\+|diff --git) (.*)/s.exec(line)?.[1]?.split(' ') ?? [])
    .filter((name) => name !== '/dev/null');
  // From a subfolder, a patch's names may start at the top of the repository.
  const isAtTop = call.inquiry.folders.workspace.includes(onlyCwd(call.state));
  const isPlain =
    lines.every((line) => isLiteral(line) && PATCH_LINE.test(line)) &&
    !lines.some((line) => /^(---|\+\+\+) \S* |^diff --git \S* \S* /.test(line)) &&
    names.every((name) => /^[ab]\/[\w.][\w./@+-]*$/.test(name));
  if (operands.some((word) => word !== '-') || names.length === 0 || !isAtTop || !isPlain) hold(call, 'hiddenFiles');
  for (const name of names) reach(call, name.slice(2), 'write');
}

/** With files and no other commit, `git reset` only unstages, as `git restore --staged` does. */
export function checkReset(call: ProgramCall): void {
  const [first, ...others] = call.args.filter((word) => !/^(-q|--quiet)$/.test(word));
  if ((first !== 'HEAD' && first !== '--') || others.every((word) => word === '--')) hold(call, 'discards');
}

/** Many of git's settings name a program to run. */
export function checkSettings(call: ProgramCall, parsed: Parsed): void {
  for (const setting of valuesOf(parsed, '-c')) {
    if (!HARMLESS_SETTING.test(setting) || !isLiteral(setting)) hold(call, 'executes', `-c ${setting}`);
  }
}

/** `git config NAME` reads, and `git config NAME VALUE` writes. */
export function checkConfig(call: ProgramCall, parsed: Parsed): void {
  const [first = '', ...others] = parsed.operands;
  const isRead = has(parsed, '--get --get-all --get-regexp -l --list') || /^(get|list)$/.test(first);
  if (!isRead && (others.length > 0 || !first.includes('.') || !isLiteral(first))) hold(call, 'configures');
  if (call.inquiry.sandbox && !isRead && (others.length > 0 || call.args.some((word) => CHANGES_CONFIG.test(word)))) {
    changesConfig(call);
    return;
  }
  const key = (/^(get|list)$/.test(first) ? others[0] : first) ?? '';
  if (has(parsed, '--name-only')) return;
  // One named setting of an unknown section is as safe to show as the rest of what a confined command may read.
  const isOrdinary = /^(?!url|http|sendemail)[\w-]+\.[\w.-]+$/i.test(key) && !has(parsed, '--get-regexp');
  const isPlain = PLAIN_KEY.test(key) || (isOrdinary && call.inquiry.sandbox);
  if (!isPlain || /command|proxy|askpass/i.test(key)) hold(call, 'secrets', key || undefined);
  else if (/remote/i.test(key)) checkAddresses(call);
}

/** Printing a remote's address is everyday work, unless a token was written into it. */
export function checkAddresses(call: ProgramCall): void {
  const { disk, folders } = call.inquiry;
  const own = folders.home.flatMap((home) => [`${home}/.gitconfig`, `${home}/.config/git/config`]);
  const configs = [...own, ...call.state.cwds.flatMap((cwd) => configsAbove(call, cwd))];
  if (configs.some((path) => ADDRESS_WITH_LOGIN.test(disk.text(path) ?? ''))) hold(call, 'secrets');
}

function configsAbove(call: ProgramCall, folder: string): string[] {
  const { disk } = call.inquiry;
  if (!disk.stat(`${folder}/.git`)) {
    const parent = posix.dirname(folder);
    return parent === folder ? [] : configsAbove(call, parent);
  }
  // In a worktree or a submodule, `.git` is a file that names the real folder.
  const [, pointer = '.git'] = /^gitdir: (.*)/.exec(disk.text(`${folder}/.git`) ?? '') ?? [];
  const gitFolder = posix.resolve(folder, pointer);
  return [posix.resolve(gitFolder, disk.text(`${gitFolder}/commondir`)?.trim() ?? '.', 'config')];
}

export function parsedRevision({ inquiry, state }: ProgramCall, parsed: Parsed): Output {
  if (!has(parsed, '--show-toplevel')) {
    const isHash = parsed.options.every(({ name }) => /^--(short|verify|abbrev-ref)$/.test(name));
    return isHash && parsed.operands.every((word) => /^(HEAD|main|master)([~^]\d*)?$/.test(word))
      ? [NUMBER]
      : undefined;
  }
  if (parsed.options.length > 1 || parsed.operands.length > 0) return undefined;
  for (let folder = onlyCwd(state); folder.startsWith('/'); folder = posix.dirname(folder)) {
    if (inquiry.disk.stat(`${folder}/.git`)) return [folder];
    if (folder === '/') return [inquiry.folders.root];
  }
  return undefined;
}
