import { expect, test } from 'vitest';
import { seatbeltLine } from '../../src/sandbox/seatbelt.ts';

test('the macOS profile takes brackets literally, and adds no rules for the daemon’s own folder', () => {
  const work = '/Users/dev/shop [2]';
  const { line, env } = seatbeltLine('true', {
    rules: { writable: [work], readOnly: [`${work}/app/[id]`], hidden: [`${work}/private`], readable: [] },
    copies: [{ path: '/Users/dev/.gitconfig', copy: '/Users/dev/.legate-work/sandboxes/s/settings-0' }],
    covers: [],
    overlays: [],
    tmp: '/private/tmp/own',
    allowsUnixSockets: false,
    network: { hostPort: 1234 },
  } as never);
  const matches = (rule: string, path: string) => {
    const section = line.slice(line.indexOf(`(${rule}\n`, line.indexOf('; File write'))).split('(with message')[0];
    return [...section.matchAll(/\(regex (".*")\)/g)].some(([, source]) => new RegExp(JSON.parse(source)).test(path));
  };
  for (const path of ['a.js', 'app/[id]/page.js']) expect(matches('allow file-write*', `${work}/${path}`)).toBe(true);
  for (const path of ['app/[id]/page.js', 'private/a'])
    expect(matches('deny file-write*', `${work}/${path}`)).toBe(true);
  for (const path of [`${work}/app/i/page.js`, `${process.cwd()}/node_modules/a/.vscode/b`])
    expect(matches('deny file-write*', path)).toBe(false);
  expect(env.GIT_CONFIG_GLOBAL).toMatch(/settings-0$/);
});
