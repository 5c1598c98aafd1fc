import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { ConfigFile } from '../../src/config/config-file.ts';
import { makeScratch, writeFiles } from '../support/scratch.ts';

const CLEAN =
  'allow_bypass = true\n[agents.mine]\nprotocol = "acp"\ncommand = ["node", "café.mjs"]\n[policy]\ndeny = ["x = True"]\n';

function configFile() {
  const scratch = makeScratch();
  onTestFinished(scratch.remove);
  const file = new ConfigFile(join(scratch.root, 'config.toml'));
  const save = (content) => writeFiles(scratch.root, { 'config.toml': content });
  return { file, save };
}

test.each([
  ['a byte-order mark', `\ufeff${CLEAN}`],
  ['CRLF', CLEAN.replaceAll('\n', '\r\n')],
  ['UTF-16', Buffer.from(`\ufeff${CLEAN}`, 'utf16le')],
  ['other letter case', CLEAN.replace('true', 'TRUE').replace('acp', 'ACP')],
  ['blank lines', CLEAN.replaceAll('\n', '\n\n')],
])('a config with %s reads the same as a clean one', (_, content) => {
  const { file, save } = configFile();
  save(content);
  expect(file.current()).toMatchObject({
    allow_bypass: true,
    agents: { mine: { protocol: 'acp', command: ['node', 'café.mjs'] } },
    policy: { deny: ['x = True'] },
  });
});

test("while the file is broken no new work starts, and work under way keeps the user's last rules", () => {
  const { file, save } = configFile();
  save(CLEAN);
  file.current();
  save(Buffer.from('\n# caf\xe9\n', 'latin1'));
  expect(() => file.current()).toThrow(/line 2: this is not UTF-8/);
  expect(file.lastGood().policy.deny).toEqual(['x = True']);
});
