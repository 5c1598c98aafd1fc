import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { eventually } from '../support/installation.ts';
import { writeFiles } from '../support/scratch.ts';
import { listen, test, useProject } from './support.ts';

const KEY = 'sk-ant-api03-Zx81mQpL0aa7TTy3k';
const TOKEN = 'ghp_9fK2mQ7xL1pZ8wR4tY6uV3nB5cD0eA';

test('a command writes to the workspace and its own /tmp, and each other write fails and is explained', async () => {
  const project = await useProject({
    files: { 'AGENTS.md': 'rules\n', 'test/a.test.js': '1\n', 'lib/.codex/config.toml': '\n', 'src/a.js': '1\n' },
  });
  const { home } = project.scratch;
  const { pass, said, tmp } = await project.confine({ protect: ['test/**'] });

  await pass('echo 2 > src/a.js; echo kept > /tmp/note; echo too > "$TMPDIR/other"');
  expect(await pass('cat /tmp/note /tmp/other src/a.js')).toBe('kept\ntoo\n2');
  expect(readFileSync(join(tmp, 'note'), 'utf8')).toBe('kept\n');
  expect(existsSync('/tmp/note')).toBe(false);

  expect(await said('echo x > ~/marker')).toContain(
    `${home}/marker cannot be written. Add its folder to sandbox.writable.`,
  );
  expect(await said(`node -e 'fs.writeFileSync("../marker", "")'`)).toContain(
    `${project.scratch.root}/marker cannot be written`,
  );
  const guarded = [
    '.git/hooks/pre-commit',
    '.git/config',
    '.git/commondir',
    'AGENTS.md',
    'test/a.test.js',
    'test/new.js',
  ];
  for (const path of [...guarded, '.claude/settings.json', 'lib/.codex/config.toml']) {
    expect(await said(`echo planted > ${path}`)).toContain(`${project.cwd}/${path} cannot be changed`);
  }
  await said('mv .git moved; mv lib moved; rm -rf test .git/hooks; git config core.fsmonitor planted');
  expect(await said('echo planted > .mcp.json')).toMatch(/\.mcp\.json would be used outside the sandbox.* moved to /);

  expect(project.scratch.git('status', '--porcelain', '--ignored')).toBe(' M src/a.js');
  expect(readdirSync(project.cwd).sort()).toEqual(['.git', 'AGENTS.md', 'lib', 'src', 'test']);
  expect(project.read('.git/config')).not.toContain('planted');
  expect(['.git/commondir', '.git/hooks/pre-commit', '../marker', '../home/marker'].filter(project.exists)).toEqual([]);
});

test('credentials, logins and keys are out of sight, and the settings beside them are not', async () => {
  const env = {
    ANTHROPIC_API_KEY: KEY,
    GITHUB_TOKEN: TOKEN,
    'npm_config_//registry.example/:_authToken': TOKEN,
    APP_MODE: 'test',
    PIP_INDEX_URL: `https://me:${TOKEN}@pypi.example/simple`,
  };
  const project = await useProject({
    env,
    files: { '.env': 'PORT=3000\n', 'private/plan.txt': TOKEN },
    config: '[policy]\ndeny = ["Read(private/**)"]',
  });
  const { home } = project.scratch;
  const logins = [
    '.ssh/id_ed25519',
    '.aws/credentials',
    '.claude/.credentials.json',
    '.claude.json',
    '.codex/auth.json',
    '.config/gh/hosts.yml',
    '.netrc',
  ];
  writeFiles(home, {
    ...Object.fromEntries(logins.map((path) => [path, TOKEN])),
    '.npmrc': `save-exact=true\n//registry.example/:_authToken=${TOKEN}\n`,
    '.profile': `if true; then\n  export OPENAI_API_KEY="${KEY}"\nfi\nexport EDITOR=ed\n`,
    'notes.txt': 'plain\n',
  });
  writeFiles(project.home, { token: TOKEN });
  project.write({ '.claude/settings.local.json': JSON.stringify({ env: { ANTHROPIC_API_KEY: KEY } }) });
  project.scratch.git('remote', 'add', 'origin', `https://x:${TOKEN}@example.com/shop.git`);
  symlinkSync(join(home, '.ssh', 'id_ed25519'), join(project.cwd, 'link'));
  const { pass, said } = await project.confine();

  const everything = await said(
    `env; cat /proc/*/environ link; grep -rs . ~ "$LEGATE_HOME" private .claude .git/config; bash -lc env`,
  );
  expect(everything).toContain('plain');
  for (const secret of [KEY, TOKEN]) expect(everything).not.toContain(secret);
  expect(
    await pass(
      "cat .env; npm config get save-exact; bash -lc 'echo $EDITOR $APP_MODE $PIP_INDEX_URL'; git remote get-url origin",
    ),
  ).toBe('PORT=3000\ntrue\ned test https://pypi.example/simple\nhttps://example.com/shop.git');
  for (const path of ['~/.ssh/id_ed25519', '~/.netrc', 'private/plan.txt'])
    expect(await said(`cat ${path}`)).toContain('is hidden');
  expect(await said('echo x > ~/.ssh/authorized_keys')).toContain('cannot be written');
  expect(await said('set -u; echo $GITHUB_TOKEN')).toContain(
    'The secret in GITHUB_TOKEN is withheld from commands. Add its name to sandbox.variables.',
  );

  project.configure('[sandbox]\nreadable = ["~/.aws"]\nvariables = ["GITHUB_TOKEN"]\nwritable = ["~/out"]');
  mkdirSync(join(home, 'out'));
  expect(await pass('cat ~/.aws/credentials; echo " $GITHUB_TOKEN"; touch ~/out/made')).toBe(`${TOKEN} ${TOKEN}`);
  expect(existsSync(join(home, 'out', 'made'))).toBe(true);
});

test('only listed addresses are reachable, and a server of one command answers the next', async () => {
  const [listed, unlisted] = [await listen(), await listen()];
  const project = await useProject({ config: `[sandbox]\nallowed_domains = ["${listed.address}"]` });
  const socket = await listen(undefined, join(project.scratch.home, 'service.sock'));
  const { pass, said, run } = await project.confine();

  expect(
    await pass(`curl -sS ${listed.url}/direct && curl -sS --noproxy '' -x $HTTP_PROXY ${listed.url}/proxied`),
  ).toBe('answeredanswered');
  expect(await said(`curl -s ${unlisted.url}`)).toContain(
    `Add "localhost:${unlisted.port}" to sandbox.allowed_domains`,
  );
  expect(await said(`curl -sS --noproxy '' -x $HTTP_PROXY ${unlisted.url}`)).toContain(
    `${unlisted.address} is not a listed domain`,
  );
  expect(await said('curl -sS https://unlisted.invalid')).toContain(
    'unlisted.invalid is not a listed domain. Add it to sandbox.allowed_domains.',
  );
  const viaSocket = `node -e 'http.get({ socketPath: process.env.HOME + "/service.sock" })'`;
  expect(await said(viaSocket)).toContain('Unix sockets are blocked');

  const stop = new AbortController();
  const serving = run(
    `node -e 'http.createServer((_, r) => r.end("mine")).listen(3000, () => fs.writeFileSync("up", ""))'`,
    stop.signal,
  );
  await eventually(() => project.exists('up'));
  expect(await pass('curl -sS localhost:3000')).toBe('mine');
  expect(await (await project.confine()).said('curl -sS localhost:3000')).toContain('legate exec');
  stop.abort();
  await expect(serving).rejects.toThrow();

  project.configure(`[sandbox]\nunix_sockets = true\nallowed_domains = ["localhost:${unlisted.port}"]`);
  expect(await pass(`node -e 'net.createServer().listen("/tmp/own.sock", () => process.exit())'`)).toBe('');
  expect((await run(viaSocket)).passed).toBe(false);
  expect((await run(`curl -sS ${listed.url}/no-longer`)).passed).toBe(false);
  await pass(`curl -sS localhost:${unlisted.port}/now-listed`);
  expect([listed.asked, unlisted.asked, socket.asked]).toEqual([['/direct', '/proxied'], ['/now-listed'], []]);
});

test('in read_only mode the workspace and its repository cannot be written, and /tmp can', async () => {
  const project = await useProject();
  const { pass, said } = await project.confine({ mode: 'read_only' });
  expect(await pass('git status --short; cp README.md /tmp/copy; cat /tmp/copy')).toBe('hello');
  expect(await said('touch made')).toContain('The workspace cannot be written in read_only mode');
  expect(await said('git commit --allow-empty -m x')).toContain('read_only mode');
  expect([project.exists('made'), project.scratch.git('rev-list', '--count', 'HEAD')]).toEqual([false, '1']);
});

test('a command keeps its input, streams and exit code, leaves nothing running, and is not blamed on the sandbox', async () => {
  const project = await useProject({
    files: { 'log.txt': 'EROFS: Read-only file system\nNo such file or directory\n' },
  });
  const { pass, run } = await project.confine();
  expect(await run(`printf '%s|' 'a b' '' "it's"; exit 3`)).toMatchObject({ exitCode: 3, output: "a b||it's|" });
  expect(await pass('cat log.txt; cat missing.txt 2>&1; echo done > /dev/stderr')).toContain('done');
  expect(await pass('head -c 3000000 /dev/zero | tr "\\0" x >&2; echo end')).toMatch(/end/);
  await pass('setsid nohup sleep 600 >/dev/null 2>&1 &');
  await pass('sleep 600 &');
  expect(project.children()).toEqual([]);
});

test('a folder that a command has made to look like a worktree opens no other repository', async () => {
  const other = await useProject();
  const project = await useProject({ files: undefined, config: `[sandbox]\nreadable = ["${other.cwd}"]` });
  await (await project.confine()).pass(`echo "gitdir: ${other.cwd}/.git" > .git`);
  expect(await (await project.confine()).said(`touch ${other.cwd}/.git/planted`)).toContain('cannot be written');
  expect(other.exists('.git/planted')).toBe(false);
});

test('a command can install into an active venv, but not a program that the agent would run outside', async () => {
  const project = await useProject({ files: { '.venv/bin/python': '' } });
  const { said } = await project.confine({ env: { PATH: `${project.cwd}/.venv/bin:${project.env.PATH}` } });
  expect(await said('touch .venv/bin/black .venv/bin/git')).toContain(
    '.venv/bin/git would be used outside the sandbox',
  );
  expect(readdirSync(join(project.cwd, '.venv', 'bin'))).toEqual(['black', 'python']);
});
