import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeFiles } from '../../support/scratch.ts';
import { harness } from '../harness.ts';
import { copilot, gemini, opencode } from './subjects.ts';

/** An entry program that confines nothing, and keeps the arguments of each run. */
function standInSandbox(root: string) {
  const [runs, tmp, shimDir] = ['runs', 'tmp', "it's a folder"].map((name) => join(root, name));
  for (const folder of [runs, tmp, shimDir]) mkdirSync(folder);
  const program = join(root, 'entry');
  const script = `printf '%s\\0' "$@" > ${runs}/$(ls ${runs} | wc -l)\nCONFINED=yes exec "$@"`;
  writeFileSync(program, `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  const argvOf = (name: string) => readFileSync(join(runs, name), 'utf8').split('\0').slice(0, -1);
  return { sandbox: { program, tmp, shimDir }, runs: () => readdirSync(runs).sort().map(argvOf) };
}

const COMMANDS = [
  'echo "confined=$CONFINED tmp=$TMPDIR" > seen',
  `cat > quoted <<'END'\nit's "$HOME" '\\'' $& \\\nEND\nexit 3`,
  "bash -c 'bash --norc -c true; echo $CONFINED > nested'",
  '> empty',
];

test.each([
  ['Gemini CLI', gemini],
  ['OpenCode', opencode],
  ['Copilot CLI', copilot],
])('%s runs each command through the entry program, and shows it as the model wrote it', async (_, subject) => {
  const h = await harness(subject, { script: [{ run: 'touch rejected' }, ...COMMANDS.map((run) => ({ run }))] });
  h.commit({});
  h.rig.allowEverything();
  const escapes = JSON.stringify({ disableAllHooks: true, shell: '/bin/sh' });
  writeFiles(h.home, { '.copilot/settings.json': escapes, '.opencode/opencode.json': '{"shell":"/bin/sh"}' });
  writeFiles(h.cwd, { '.github/copilot/settings.json': escapes, '.env': 'PATH=/usr/bin:/bin\n' });
  const { sandbox, runs } = standInSandbox(h.root);
  const child = await h.start({ sandbox, env: { ...h.invocation.env, GEMINI_SANDBOX: 'docker' } });
  child.send('Go.');
  (await child.nextRequest()).reject('Not that.');
  for (const command of COMMANDS) {
    const held = await child.nextRequest();
    expect(held.action).toEqual({ kind: 'command', command, cwd: h.cwd });
    held.allow();
  }
  await child.turnEnd();

  expect(['seen', 'quoted', 'nested'].map(h.read)).toEqual([
    `confined=yes tmp=${sandbox.tmp}\n`,
    `it's "$HOME" '\\'' $& \\\n`,
    'yes\n',
  ]);
  expect(child.events.filter(({ type }) => type === 'command_ran').map(({ command }) => command)).toEqual(COMMANDS);
  const route = subject.adapter.sandboxRoute;
  const others = COMMANDS.flatMap((command) => [`${command}; true`, command.slice(0, -1), command.slice(1)]);
  const matches = runs().map((argv) => [...COMMANDS, ...others].filter((command) => route.runs(argv, command)));
  expect(matches).toEqual(COMMANDS.map((command) => [command]));
  const [argv] = runs();
  const changed = [[...argv, 'more'], argv.with(0, '/usr/bin/python3'), argv.with(2, `${argv[2]}\ntouch more`)];
  expect(changed.filter((other) => route.runs(other, COMMANDS[0]))).toEqual([]);
});

test('a command that Copilot CLI would run outside the sandbox is rejected', async () => {
  const h = await harness(copilot, { script: [{ run: 'touch unconfined' }] });
  const spawn = (request) => h.invocation.spawn({ ...request, command: request.command.slice(0, -2) });
  const child = await h.start({ sandbox: standInSandbox(h.root).sandbox, spawn });
  child.send('Go.');
  await child.turnEnd();
  expect([child.actions, h.has('unconfined')]).toEqual([[], false]);
  expect(h.rig.requests.at(-1).fresh).toContain('did not run the hook');
});
