import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { findAgent } from '../../agents/catalog.ts';
import { openConfig } from '../../agents/checked-config.ts';
import { type Home, makePrivateFolder } from '../../config/home.ts';
import { environmentOf } from '../../core/environment.ts';
import { LegateError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { oneLine, shellQuote } from '../../core/text.ts';
import { type InstallStep, readSettings, writeSettings } from './host.ts';

export async function takeStep(step: InstallStep, host: string, home: Home): Promise<void> {
  if ('run' in step) return runHostCommand(step, host, home);
  if ('file' in step) return writeSettings(step.file, step.change(readSettings(step.file)));
  makePrivateFolder(home.root);
  rmSync(step.folder, { recursive: true, force: true });
  for (const [path, text] of step.files) writeSettings(join(step.folder, path), text);
}

export function describeStep(step: InstallStep, host: string): string {
  if ('folder' in step) return `copy the plugin to ${step.folder}`;
  return 'run' in step ? `run: ${[host, ...step.run].map(shellQuote).join(' ')}` : `edit ${step.file}: ${step.summary}`;
}

export function commandOf(host: string, home: Home): [string, ...string[]] {
  return findAgent(host, { config: openConfig(home).current(), env: environmentOf(process.env), home }).command;
}

async function runHostCommand({ run, asks }: { run: string[]; asks?: boolean }, host: string, home: Home) {
  const [program, ...start] = commandOf(host, home);
  const timeout = LIMITS.agentStartSeconds * 1000;
  // Its questions go to stderr, so that --json stays JSON.
  const { failed, all, shortMessage } = await (asks
    ? execa(program, [...start, ...run], { stdio: ['inherit', 2, 'inherit'], reject: false })
    : execa(program, [...start, ...run], { stdin: 'ignore', all: true, reject: false, timeout }));
  if (!failed) return;
  const failure = `"${host} ${run.slice(0, 2).join(' ')}" failed`;
  if (asks) throw new LegateError('unavailable', `${failure}. Run this again in a terminal, and answer its questions.`);
  const fix = run[0] === 'mcp' ? 'or add the JSON of "legate install --print" yourself' : 'and run this again';
  throw new LegateError('unavailable', `${failure}: ${oneLine(all || shortMessage || '', 600)} Fix that, ${fix}.`);
}
