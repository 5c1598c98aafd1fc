import { appendFile, mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { LIMITS } from '../core/limits.ts';
import { cloneFiles } from './clone-files.ts';
import { settingText } from './config.ts';
import { bytesOf, listFiles, unlessOutOfReach } from './file-list.ts';
import { git, type Repo, repoAt } from './git.ts';
import { LEGATE_REFS, resolveRef } from './history.ts';
import { commonDirOf, gitDirOf } from './repository.ts';

/** How files are read and who commits. None of these names a program or a folder. */
const KEPT_SETTING =
  /^(core\.(autocrlf|eol|filemode|ignorecase|symlinks|sparsecheckout(cone)?)|user\.(name|email)|remote\..+\.(url|fetch)|submodule\..+\.(url|active))$/;

/**
 * Makes `to` a repository of its own, with the HEAD, index, branches and tags of `source`. It copies no working file.
 * Not `git clone`, which would run upload-pack under the source's config and leave it as a remote to push to.
 */
export async function copyRepository(source: Repo, to: string, signal?: AbortSignal): Promise<Repo> {
  const [gitDir, commonDir, target] = [gitDirOf(source.root), commonDirOf(source.root), join(to, '.git')];
  const [{ values }, refs, branch, head] = await Promise.all([
    source.config(),
    git(source, ['for-each-ref', '--format=%(objectname) %(refname)']),
    git(source, ['symbolic-ref', '--quiet', 'HEAD'], { accept: [1] }),
    resolveRef(source, 'HEAD'),
  ]);
  const format = `--object-format=${values.get('extensions.objectformat') ?? 'sha1'}`;
  await git(source, ['init', '--quiet', '--template=', format, '--', to], {
    variables: { GIT_DEFAULT_REF_FORMAT: 'files' },
  });
  const packed = refs.split('\n').filter((line) => line && !line.includes(` ${LEGATE_REFS}`));
  await writeFile(join(target, 'packed-refs'), packed.map((line) => `${line}\n`).join(''));
  await writeFile(join(target, 'HEAD'), `${branch ? `ref: ${branch}` : head}\n`);
  await appendFile(join(target, 'config'), [...values].flatMap(settingLines).join(''));

  const indexes = (await readdir(gitDir)).filter((name) => /^(index$|sharedindex\.)/.test(name));
  for (const [from, paths] of [
    [gitDir, [...indexes, 'info/sparse-checkout']],
    [commonDir, ['shallow', 'info/exclude', 'info/attributes']],
  ] as const) {
    await cloneFiles(await listFiles({ from, to: target }, [...paths], { signal }), { keepsTimes: true, signal });
  }
  await copyObjects(join(commonDir, 'objects'), join(target, 'objects'), signal);
  return repoAt(to, source.env);
}

/** A long history is read in place. Git adds nothing there, but renews the date of an object that it would add. */
async function copyObjects(from: string, to: string, signal?: AbortSignal): Promise<void> {
  const folders = (await readdir(from)).filter((name) => name !== 'info');
  const objects = await listFiles({ from, to }, folders, { signal });
  const isSmall =
    bytesOf(objects.entries) <= LIMITS.copiedHistoryBytes && objects.entries.length <= LIMITS.copiedHistoryFiles;
  if (isSmall) await cloneFiles(objects, { signal });
  const borrowed = (await readFile(join(from, 'info/alternates'), 'utf8').catch(unlessOutOfReach)) ?? '';
  const lenders = isSmall ? borrowed.split('\n').filter((line) => /^[^#]/.test(line)) : [from];
  await mkdir(join(to, 'info'), { recursive: true });
  if (lenders.length > 0)
    await writeFile(join(to, 'info/alternates'), lenders.map((path) => `${resolve(from, path)}\n`).join(''));
}

function settingLines([key, value]: [string, string]): string[] {
  if (!KEPT_SETTING.test(key)) return [];
  // A remote may be one of the user's own repositories.
  const noPush = /^remote\..+\.url$/.test(key) ? '\tpushurl = /dev/null/a-copy-cannot-push\n' : '';
  return [settingText(key, value) + noPush];
}
