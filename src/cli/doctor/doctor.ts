import { existsSync } from 'node:fs';
import { execa } from 'execa';
import { openConfig } from '../../agents/checked-config.ts';
import type { Client } from '../../client/client.ts';
import { environmentOf } from '../../core/environment.ts';
import { plural } from '../../core/text.ts';
import { openSqlite } from '../../store/sqlite.ts';
import { findExecutable } from '../../system/executables.ts';
import { screenWidth, wrap } from '../layout.ts';
import { colors, EXIT, type JsonOption, print, printJson, printLines } from '../output.ts';
import { examineAgents } from './agents.ts';
import { describeDisk } from './disk.ts';
import { examine, type Finding } from './finding.ts';
import { examineSandbox } from './sandbox.ts';

const PAINTS = { ok: colors.green, note: colors.yellow, fail: colors.red };

export async function doctor({ json }: JsonOption, client: Client): Promise<void> {
  const interrupted = new AbortController();
  process.once('SIGINT', () => interrupted.abort());
  const findings: Finding[] = [];
  for await (const finding of examineAll(client, interrupted.signal)) {
    if (interrupted.signal.aborted) break;
    findings.push(finding);
    if (!json) printLines(linesOf(finding));
  }
  const failures = findings.filter(({ status }) => status === 'fail').length;
  const ok = failures === 0 && !interrupted.signal.aborted;
  if (json) printJson({ ok, findings });
  else if (!interrupted.signal.aborted) print(ok ? '\nAll is well.' : `\n${plural(failures, 'problem')} to fix.`);
  process.exitCode = ok ? EXIT.success : EXIT.failed;
}

function linesOf({ status, name, text }: Finding): string[] {
  const [mark, label] = [status.padEnd(5), `${name.padEnd(9)} `];
  const indent = mark.length + label.length;
  return wrap(text, screenWidth() - indent).map(
    (line, index) => (index === 0 ? PAINTS[status](mark) + label : ' '.repeat(indent)) + line,
  );
}

async function* examineAll(client: Client, signal: AbortSignal): AsyncGenerator<Finding> {
  const { home } = client;
  const config = openConfig(home);
  yield examine('node', () => {
    if (Number.parseInt(process.versions.node, 10) >= 20) return `${process.versions.node} at ${process.execPath}`;
    throw new Error(`${process.versions.node} is too old. Install Node 20 or later.`);
  });
  yield examine('sqlite', () => String(openSqlite(':memory:').prepare('SELECT sqlite_version()').pluck().get()));
  yield examine(
    'config',
    () => config.current() && (existsSync(home.config) ? home.config : 'defaults ("legate init" writes a config)'),
  );
  yield examine('daemon', async () => `pid ${await client.daemonPid()}, home ${home.root}`);
  yield examine('disk', () => describeDisk(home), 'note');
  yield examine('git', () => versionOf(['git', '--version'], 'there is no undo and no worktree'), 'note');
  const tmux = [...config.orDefault().tmux.command, '-V'];
  yield examine('tmux', () => versionOf(tmux, 'there is no pilot, and commands cannot be attached to'), 'note');
  yield examineSandbox(config.orDefault(), home);
  yield* examineAgents({ config: config.orDefault(), env: environmentOf(process.env), home }, signal);
}

async function versionOf([program = '', ...args]: string[], without: string): Promise<string> {
  const path = findExecutable(program, environmentOf(process.env));
  if (!path) throw new Error(`not found, so ${without}. Install ${program}.`);
  return `${/\d[\w.]*/.exec((await execa(path, args)).stdout)?.[0]} at ${path}`;
}
