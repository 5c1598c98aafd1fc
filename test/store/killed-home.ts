// A whole home as kill -9 left it: database, logs, projects, worktrees and the stand-in's conversations.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { openSqlite } from '../../src/store/sqlite.ts';
import type { ModelRequest, Step } from '../support/rigs/script.ts';

const FORMATS = fileURLToPath(new URL('formats', import.meta.url));

export const KILLED_FORMATS = readdirSync(FORMATS).flatMap((name) => /^(\d+)\.killed\.tgz$/.exec(name)?.[1] ?? []);

export const ENDS = ['completed', 'failed', 'timed_out', 'cancelled', 'budget_exceeded'];

export const CHECK = 'test -f done';

/** Passes `CHECK`, in a new conversation or a resumed one. */
export function finishWork({ toolResults }: ModelRequest): Step {
  return toolResults.length > 0 ? { say: 'It is done.' } : { run: 'touch done' };
}

/** The tools call a remote task an agent's. */
export function kindOf({ kind, name }) {
  return name.startsWith('remote') ? 'remote' : kind;
}

export function killedFixtureOf(format: number | string) {
  return { archive: join(FORMATS, `${format}.killed.tgz`), answers: join(FORMATS, `${format}.killed.jsonl`) };
}

/** Leaves out what names this machine's programs, and what no daemon reads. */
export function pack(root: string, archive: string) {
  const skipped = ['config.toml', 'token', '*.sock', '*.lock', '*-shm', 'legate-work/bin', 'hooks'];
  const options = skipped.map((name) => `--exclude=${name}`);
  execFileSync('tar', ['-czf', archive, ...options, '-C', root, '.']);
}

/** Unpacks it in `root`, with every stored path moved there. Gives what the old build said of each task. */
export function unpack(format: string, root: string) {
  const { archive, answers } = killedFixtureOf(format);
  const kept = readFileSync(answers, 'utf8').trim();
  const { root: oldRoot } = JSON.parse(kept.split('\n')[0]);
  execFileSync('tar', ['-xzf', archive, '--no-same-owner', '-C', root]);
  moveInDatabase(join(root, 'legate', 'legate.db'), oldRoot, root);
  moveInTextFiles(oldRoot, root);
  const lines = kept.replaceAll(oldRoot, root).split('\n');
  return lines.slice(1).map((line) => JSON.parse(line));
}

function moveInDatabase(path: string, oldRoot: string, root: string) {
  const db = openSqlite(path);
  for (const table of ['tasks', 'sessions', 'approvals', 'events']) {
    for (const { name } of db.pragma(`table_info(${table})`)) {
      const move = `UPDATE ${table} SET ${name} = replace(${name}, @oldRoot, @root) WHERE instr(${name}, @oldRoot)`;
      db.prepare(move).run({ oldRoot, root });
    }
  }
  db.close();
}

function moveInTextFiles(oldRoot: string, root: string) {
  const found = execFileSync('grep', ['-rlIF', oldRoot, root], { encoding: 'utf8' });
  for (const path of found.trim().split('\n'))
    writeFileSync(path, readFileSync(path, 'utf8').replaceAll(oldRoot, root));
}
