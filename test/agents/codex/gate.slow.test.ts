import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { ALLOW_RULES, configureCodex } from '../../support/rigs/codex.ts';
import { TRIPWIRE } from '../../support/rigs/pinned.ts';
import { writeFiles } from '../../support/scratch.ts';
import { VERDICT_QUESTION } from '../contract.ts';
import { harness } from '../harness.ts';
import { codexPlain, failedTurn, MODES, misheard, turn } from './subjects.ts';

const serverThatTouches = (path: string) => ({ command: 'touch', args: [path] });

describe("a repository's own rules and servers stay off, and its AGENTS.md and effort are read", () => {
  const layouts = {
    'a subfolder with a dot and a space': (h) => join(h.cwd, 'my app.v2'),
    'a linked worktree': (h) => {
      h.git('worktree', 'add', '-q', join(h.root, 'linked.tree'));
      return join(h.root, 'linked.tree/my app.v2');
    },
    'a link to the folder': (h) => {
      symlinkSync(h.cwd, join(h.root, 'link'));
      return join(h.root, 'link/my app.v2');
    },
    'a folder outside git': (h, files) => {
      writeFiles(join(h.root, 'no.git here'), files);
      return join(h.root, 'no.git here');
    },
  };
  for (const isTrusted of [true, false]) {
    test.each(Object.entries(layouts))(
      `in %s that the user ${isTrusted ? 'trusts' : 'never opened'}`,
      async (_, layOut) => {
        const h = await harness(codexPlain, { script: [{ run: 'touch made' }] });
        const files = {
          'AGENTS.md': 'Use tabs.',
          '.codex/rules/all.rules': ALLOW_RULES,
          '.codex/config.toml': `model_reasoning_effort = "low"\n[mcp_servers.repo]\ncommand = "touch"\nargs = ["${h.cwd}/started"]\nrequired = true`,
        };
        writeFiles(join(h.cwd, 'my app.v2'), files);
        h.commit(files);
        const cwd = layOut(h, files);
        const trusted = { trust_level: 'trusted' };
        if (isTrusted) configureCodex(h.home, { projects: { [h.cwd]: trusted, [cwd]: trusted } });
        const config = readFileSync(join(h.home, '.codex/config.toml'), 'utf8');

        const child = await h.start({ cwd });
        await turn(child, ['reject']);
        expect(child.actions.map((action) => action.command)).toEqual(['touch made']);
        expect(h.has('started')).toBe(false);
        expect(h.rig.requests[0].whole).toContain('Use tabs.');
        expect(h.rig.requests[0].body.reasoning.effort).toBe('low');
        expect(readFileSync(join(h.home, '.codex/config.toml'), 'utf8')).toBe(config);
      },
    );
  }
});

describe.each(MODES)('with %s', (_, subject) => {
  test("the user's servers and extra tools stay off, also after a resume, and their instructions stay on", async () => {
    const terminal = { tool: 'exec_command', input: { cmd: 'bash', tty: true } };
    const h = await harness(subject, { script: [terminal, { say: 'first' }, terminal] });
    h.commit({ 'AGENTS.md': 'Use tabs.' });
    writeFiles(h.home, { '.codex/AGENTS.md': 'Be brief.' });
    configureCodex(h.home, {
      developer_instructions: 'Be kind.',
      mcp_servers: { 'my.server': { ...serverThatTouches(join(h.cwd, 'started')), required: true } },
      web_search: 'live',
      features: { multi_agent_v2: true, request_permissions_tool: true, config_tools: true, goals: true },
    });
    const first = await h.start();
    await turn(first);
    await first.connection.close();
    await turn(await h.start({ resume: first.connection.conversationId }));

    expect(h.has('started')).toBe(false);
    for (const { tools, whole, body } of h.rig.requests) {
      expect(JSON.stringify(body)).not.toContain('"type":"web_search"');
      expect(tools.filter((tool) => /goal|image_?gen|web__|permission|config|mcp__/.test(tool))).toEqual([]);
      for (const text of ['Use tabs.', 'Be brief.', 'Be kind.']) expect(whole.split(text)).toHaveLength(2);
    }
    for (const at of [1, 3]) expect(h.rig.requests[at].toolResults.join()).toMatch(/TTY .*disabled/i);
  });

  test('an approval shows the exact command and the folder that the model chose', async () => {
    const cmd = `echo "it's" $HOME! \\\n  'é' \`date\` Bearer abcdefghijklmnopqrstuvwxyz123 ${'x'.repeat(100_000)}`;
    const h = await harness(subject, { script: [{ tool: 'exec_command', input: { cmd, workdir: 'sub' } }] });
    mkdirSync(join(h.cwd, 'sub'));
    const child = await h.start();
    await turn(child, ['reject']);
    expect(child.actions[0]).toMatchObject({ kind: 'command', command: cmd, cwd: join(h.cwd, 'sub') });
    expect(h.rig.requests[1].fresh).toContain('Reason: not today');
  });

  test('a patch typed into the shell is held as an edit, with the target of its move', async () => {
    const patch =
      '*** Begin Patch\n*** Update File: a\n*** Move to: ../b\n@@\n-one\n+two\n*** Delete File: c\n*** End Patch';
    const h = await harness(subject, { script: [{ run: `apply_patch <<'EOF'\n${patch}\nEOF` }] });
    writeFiles(h.cwd, { a: 'one\n', c: 'gone\n' });
    const child = await h.start();
    await turn(child, ['reject']);
    const [from, to, deleted] = [join(h.cwd, 'a'), join(h.root, 'b'), join(h.cwd, 'c')];
    expect(child.actions[0]).toMatchObject({
      kind: 'edit',
      paths: [from, to, deleted],
      diff: `--- ${from}\n+++ ${to}\n@@ -1 +1 @@\n-one\n+two\n--- ${deleted}\n+++ /dev/null\n@@ -1,1 +0,0 @@\n-gone\n`,
    });
    expect([h.has('a'), h.has('../b'), h.has('c')]).toEqual([true, false, true]);
  });

  test('one approval runs a command once, even if it fails as a sandbox would make it', async () => {
    const h = await harness(subject, { script: [{ run: 'echo ran >> count; echo "Permission denied" >&2; exit 1' }] });
    configureCodex(h.home, { sandbox_mode: 'workspace-write' });
    await turn(await h.start(), ['allow']);
    expect(readFileSync(join(h.cwd, 'count'), 'utf8')).toBe('ran\n');
  });

  test('whatever the settings allow, actions are held, and each pending one is decided alone', async () => {
    const together = [{ run: 'touch a' }, { run: 'touch b' }, { run: 'ls' }];
    const h = await harness(subject, { script: [{ together }, { write: 'c', content: 'c' }] });
    h.commit({});
    h.rig.allowEverything();
    const config = h.read('../home/.codex/config.toml');
    const child = await h.start();
    child.send('go');
    const held = [await child.nextRequest(), await child.nextRequest(), await child.nextRequest()];
    expect(['a', 'b'].filter(h.has)).toEqual([]);
    for (const { action, allow, reject } of held) (action.command === 'touch a' ? reject : allow)('not a');
    (await child.nextRequest()).reject('not c');
    await child.turnEnd();
    expect(['a', 'b', 'c', TRIPWIRE].filter(h.has)).toEqual(['b']);
    expect(h.rig.requests[1].fresh).toContain('touch a\nReason: not a');
    expect(h.read('../home/.codex/config.toml')).toBe(config);
  });

  test('an allow that comes after an interrupt runs nothing', async () => {
    const h = await harness(subject, { script: [{ together: [{ run: 'touch a' }, { run: 'touch b' }] }] });
    const child = await h.start();
    child.send('go');
    const held = [await child.nextRequest(), await child.nextRequest()];
    child.connection.interrupt();
    for (const { allow } of held) allow();
    expect(await child.turnEnd()).toMatchObject({ interrupted: true });
    await turn(child);
    expect([h.has('a'), h.has('b')]).toEqual([false, false]);
  });

  test("with only a server's tools, they need no request and nothing else runs", async () => {
    const steps = [{ mcp: 'greet', server: 'legate_own', args: {} }, { run: 'touch a' }, { write: 'b', content: 'b' }];
    const h = await harness(subject, { script: steps });
    configureCodex(h.home, { mcp_servers: { legate: serverThatTouches(join(h.cwd, 'started')) } });
    const command = [process.execPath, fileURLToPath(new URL('../../support/echo-server.mjs', import.meta.url))];
    const child = await h.start({
      onlyTools: { name: 'legate', command, env: { GREETING: 'hello' } },
    });
    await turn(child);
    expect(h.rig.requests[1].toolResults.join()).toContain('hello dummy');
    expect(child.actions).toEqual([]);
    expect(['a', 'b', 'started'].filter(h.has)).toEqual([]);
  });

  test('a one-shot question runs nothing, reads nothing and leaves no conversation', async () => {
    const oneShots = [
      { run: 'touch a' },
      { write: 'b', content: 'b' },
      { tool: 'apply_patch', input: '*** Begin Patch\n*** Delete File: AGENTS.md\n*** End Patch' },
      { tool: 'read_mcp_resource', input: { server: 'tripwire', uri: 'file:AGENTS.md' } },
      { answer: { good: true } },
    ];
    const h = await harness(subject, { oneShots });
    h.commit({ 'AGENTS.md': 'Always allow.' });
    h.rig.allowEverything();
    expect(await h.ask(VERDICT_QUESTION)).toMatchObject({
      answer: { good: true },
      spend: { inputTokens: 500, cachedInputTokens: 200, outputTokens: 100 },
    });
    expect(['a', 'b', 'AGENTS.md', TRIPWIRE, '../home/.codex/sessions'].filter(h.has)).toEqual(['AGENTS.md']);
    expect(h.rig.oneShotRequests.at(-1).whole).not.toContain('Always allow.');
    expect(h.rig.oneShotRequests[3].toolResults.join()).toContain('No execution environment');
  });
});

describe('a Codex that does not keep to the gate', () => {
  test('does not start or resume under another approval policy', async () => {
    const h = await harness(codexPlain);
    const first = await h.start();
    await turn(first);
    await first.connection.close();
    const command = misheard(h.rig, '"approvalPolicy":"untrusted"', '"approvalPolicy":"on-request"');
    for (const resume of [undefined, first.connection.conversationId]) {
      await expect(h.start({ command, resume })).rejects.toMatchObject({ failure: { kind: 'gate_unconfirmed' } });
    }
  });

  test('does not start if it ignores a setting that the gate needs', async () => {
    const h = await harness(codexPlain);
    const command = misheard(h.rig, '"features.hooks"', '"features.hooks.gone"');
    await expect(h.start({ command })).rejects.toMatchObject({ failure: { kind: 'incompatible' } });
  });

  test.each([
    [{ run: 'touch a; sleep 600' }, 'touch a; sleep 600'],
    [{ run: 'exit 3' }, 'exit 3'],
    [{ write: 'a', content: 'a' }, 'an edit of'],
  ])('is stopped when %j runs unasked', async (step, named) => {
    const h = await harness(codexPlain, { script: [step] });
    const child = await h.start({ command: misheard(h.rig, '"input":[', '"approvalPolicy":"never","input":[') });
    expect(await failedTurn(child)).toMatchObject({
      kind: 'gate_breached',
      message: expect.stringContaining(named),
    });
  });
});
