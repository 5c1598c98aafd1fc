import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { CALL_SECONDS } from '../../src/cli/install/host.ts';
import { PASSED_VARIABLES } from '../../src/cli/install/passed-variables.ts';
import { EVIDENCE } from '../../src/core/evidence.ts';

const read = (path: string) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');
const SERVER = { command: 'legate', args: ['mcp'] };

test("the plugin ships, with the package's version, and starts the server as install would", () => {
  const { version, files } = JSON.parse(read('package.json'));
  const { description, ...manifest } = JSON.parse(read('plugin/.claude-plugin/plugin.json'));
  expect(files).toContain('plugin');
  expect(manifest.version).toBe(version);
  expect(JSON.parse(read('plugin/.mcp.json'))).toEqual({
    mcpServers: { legate: { ...SERVER, required: true, tool_timeout_sec: CALL_SECONDS, env_vars: PASSED_VARIABLES } },
  });
  expect(JSON.parse(read('plugin/gemini-extension.json'))).toEqual({
    name: 'legate',
    version,
    description,
    mcpServers: { legate: { ...SERVER, timeout: CALL_SECONDS * 1000 } },
  });
});

test('the skill explains every kind of evidence', () => {
  for (const evidence of EVIDENCE) expect(read('plugin/skills/legate/SKILL.md')).toContain(`| \`${evidence}\` |`);
});
