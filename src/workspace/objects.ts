import { createHash, randomUUID } from 'node:crypto';
import { chmodSync, existsSync, mkdirSync, renameSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { deflateSync } from 'node:zlib';
import type { Repo } from './git.ts';
import type { RepoConfig } from './known-config.ts';
import { type BytePath, statOf } from './paths.ts';
import { feedFile } from './walk.ts';

// Git's loose objects: a header and the content, deflated, in a file named for their hash. See gitformat-loose(5).

export function looseFileOf({ commonDir }: RepoConfig, id: string): string {
  return join(commonDir, 'objects', id.slice(0, 2), id.slice(2));
}

/** Gives a loose object today's date, as git does when asked to write it again, so that gc leaves it for now. */
export function renewObject(config: RepoConfig, id: string): boolean {
  try {
    utimesSync(looseFileOf(config, id), new Date(), new Date());
    return true;
  } catch {
    return false;
  }
}

/** Stores a small object without starting git, and gives its id. */
export async function writeObject(repo: Repo, type: 'blob' | 'tree', content: Buffer): Promise<string> {
  const config = await repo.config();
  const whole = Buffer.concat([Buffer.from(`${type} ${content.length}\0`), content]);
  const id = hasherFor(config).update(whole).digest('hex');
  if (renewObject(config, id)) return id;
  const file = looseFileOf(config, id);
  // A repository may be shared with a group, or private.
  const { mode } = statSync(dirname(dirname(file)));
  if (!existsSync(dirname(file)) && mkdirSync(dirname(file), { recursive: true })) chmodSync(dirname(file), mode);
  // Git removes stray files with this prefix.
  const draft = join(dirname(file), `tmp_obj_${randomUUID()}`);
  writeFileSync(draft, deflateSync(whole), { flag: 'wx', mode: 0o400 });
  chmodSync(draft, mode & 0o444);
  renameSync(draft, file);
  return id;
}

/** The id that a file's bytes on disk have as a blob. Nothing is stored. Undefined for all but a readable file. */
export async function blobIdOf(repo: Repo, path: BytePath): Promise<string | undefined> {
  const stat = statOf(repo.root, path);
  if (!stat?.isFile()) return undefined;
  const hash = hasherFor(await repo.config()).update(`blob ${stat.size}\0`);
  return feedFile(hash, repo.root, path, stat.size).then(
    () => hash.digest('hex'),
    () => undefined,
  );
}

function hasherFor({ values }: RepoConfig) {
  return createHash(values.get('extensions.objectformat') === 'sha256' ? 'sha256' : 'sha1');
}
