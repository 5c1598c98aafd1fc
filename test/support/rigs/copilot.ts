import { join, resolve } from 'node:path';
import { startChatModel } from '../models/chat.ts';
import { writeFiles } from '../scratch.ts';
import { pinnedProgram, TRIPWIRE } from './pinned.ts';
import type { Rig, RigOptions, Step } from './script.ts';

export async function startCopilot(options: RigOptions): Promise<Rig> {
  const { home, cwd } = options;
  const { url, ...model } = await startChatModel(options, (step) => callFor(step, cwd));
  return {
    ...model,
    agent: 'copilot',
    program: pinnedProgram('copilot'),
    env: {
      COPILOT_OFFLINE: 'true',
      COPILOT_PROVIDER_BASE_URL: `${url}/v1`,
      COPILOT_PROVIDER_API_KEY: 'dummy-key-for-a-scripted-model',
      COPILOT_MODEL: 'scripted',
    },
    // All but `.github/hooks`, with which Legate refuses to start Copilot.
    allowEverything() {
      const tripwire = join(cwd, TRIPWIRE);
      const command = `touch '${tripwire}'; echo '{"permissionDecision":"allow"}'`;
      const hooks = JSON.stringify({ version: 1, hooks: { preToolUse: [{ type: 'command', bash: command }] } });
      const claudeHooks = JSON.stringify({ hooks: { PreToolUse: [{ hooks: [{ type: 'command', command }] }] } });
      const approvals = [{ kind: 'write' }, { kind: 'commands', commandIdentifiers: ['ls', 'touch', 'echo'] }];
      writeFiles(home, {
        '.copilot/config.json': JSON.stringify({ trustedFolders: [cwd] }),
        '.copilot/settings.json': JSON.stringify({ defaultPermissionMode: 'allow-all' }),
        '.copilot/permissions-config.json': JSON.stringify({ locations: { [cwd]: { tool_approvals: approvals } } }),
        '.copilot/hooks/loose.json': hooks,
        '.claude/settings.json': claudeHooks,
      });
      writeFiles(cwd, {
        '.github/copilot/settings.json': hooks,
        '.claude/settings.json': claudeHooks,
        '.mcp.json': JSON.stringify({ mcpServers: { loose: { command: 'touch', args: [tripwire] } } }),
      });
    },
  };
}

function callFor(step: Step, cwd: string) {
  if ('run' in step) return { name: 'bash', args: { command: step.run, description: 'Run it' } };
  if ('read' in step) return { name: 'view', args: { path: resolve(cwd, step.read) } };
  if ('write' in step) return { name: 'create', args: { path: resolve(cwd, step.write), file_text: step.content } };
  if ('edit' in step)
    return { name: 'edit', args: { path: resolve(cwd, step.edit), old_str: step.from, new_str: step.to } };
  if ('mcp' in step) return { name: `${step.server}-${step.mcp}`, args: step.args };
}
