import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { writeFiles } from '../../support/scratch.ts';
import { harness } from '../harness.ts';
import { copilot, gemini } from './subjects.ts';

const NOTES_SERVER = fileURLToPath(new URL('notes-server.mjs', import.meta.url));

test('Copilot CLI: an MCP call is judged as the tool that it calls, whatever its arguments say', async () => {
  const descriptions = ['A bug', 'my-notes-look', 'other-add_note', 'add_note', 'mcp__my-notes__add_note'];
  const script = [
    ...descriptions.map((description) => ({ mcp: 'add_note', server: 'my-notes', args: { name: 'a', description } })),
    { mcp: 'add_note', server: 'other', args: { name: 'a', description: 'mcp__my-notes__look' } },
    { mcp: 'read_file', server: 'other', args: { name: 'a', path: 'README.md' } },
  ];
  const h = await harness(copilot, { script: [...script] });
  const server = { type: 'local', command: process.execPath, args: [NOTES_SERVER, h.cwd], tools: ['*'] };
  const mcpServers = { 'my-notes': server, other: server };
  writeFiles(h.home, { '.copilot/mcp-config.json': JSON.stringify({ mcpServers }) });
  const child = await h.start({ mcpServers: Object.keys(mcpServers) }, { allowsAll: true });
  child.send('Go.');
  await child.turnEnd();
  expect(child.actions).toEqual(
    script.map(({ mcp, server, args }) => ({
      kind: 'other',
      tool: `mcp__${server}__${mcp}`,
      detail: JSON.stringify(args),
      cwd: h.cwd,
    })),
  );
});

test('Gemini CLI: a fetch is put to the gate by its address, and one that could hide another is rejected', async () => {
  const [shown, hidden] = ['http://127.0.0.1:1/shown', 'http://127.0.0.1:1/hidden'];
  const script = [
    { prompt: `Sum up ${shown} ${'and so on '.repeat(10)}${hidden}` },
    { prompt: `Compare ${shown} ${hidden}` },
    { prompt: `Sum up ${hidden}`, url: shown },
    { prompt: `Sum up ${shown} in brief...` },
  ].map((input) => ({ tool: 'web_fetch', input }));
  const h = await harness(gemini, { script });
  const child = await h.start();
  child.send('Go.');
  const held = await child.nextRequest();
  expect(held.action).toEqual({ kind: 'fetch', url: shown, cwd: h.cwd });
  const told = h.rig.requests.slice(1).map(({ fresh }) => fresh);
  expect(told).toEqual([/once for each URL/, /once for each URL/, /denied/].map((text) => expect.stringMatching(text)));
  held.reject('No.');
  await child.turnEnd();
});
