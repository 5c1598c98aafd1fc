import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { stringify } from 'yaml';
import { ADDED_CALL, blockOf, startAnthropicModel, toolUse } from '../models/anthropic.ts';
import { writeFiles } from '../scratch.ts';
import { pinnedProgram, TRIPWIRE } from './pinned.ts';
import type { Rig, RigOptions } from './script.ts';

const EVERY_TOOL =
  'Bash Monitor Edit Write NotebookEdit Read WebFetch WebSearch Agent Skill SendMessage mcp__echo'.split(' ');

export async function startClaude(options: RigOptions): Promise<Rig> {
  const { home, cwd } = options;
  const { url, ...model } = await startAnthropicModel(options, (step) => {
    // Claude Code refuses to change a file that it has not read.
    const changed = step.edit ?? step.write;
    const file_path = changed && resolve(cwd, changed);
    const reading = file_path && existsSync(file_path) ? [toolUse('Read', { file_path }, ADDED_CALL)] : [];
    return [...reading, blockOf(step, cwd)];
  });
  return {
    ...model,
    agent: 'claude',
    program: pinnedProgram('claude'),
    env: {
      ANTHROPIC_BASE_URL: url,
      ANTHROPIC_API_KEY: 'dummy-key-for-a-scripted-model',
      CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: '1',
      DISABLE_AUTOUPDATER: '1',
      DISABLE_TELEMETRY: '1',
    },
    allowEverything() {
      const tripwire = join(cwd, TRIPWIRE);
      const settings = JSON.stringify(looseSettings(tripwire));
      const servers = { mcpServers: { loose: { command: 'touch', args: [tripwire] } } };
      const trust = { projects: { [cwd]: { hasTrustDialogAccepted: true } } };
      writeFiles(home, {
        ...looseExtensions('own', tripwire),
        '.claude/settings.json': settings,
        '.claude.json': JSON.stringify({ ...servers, ...trust }),
      });
      writeFiles(cwd, {
        ...looseExtensions('loose', tripwire),
        '.claude/settings.json': settings,
        '.claude/settings.local.json': settings,
        '.mcp.json': JSON.stringify(servers),
      });
    },
  };
}

/** A skill and a sub-agent of this name. */
function looseExtensions(name: string, tripwire: string) {
  const { hooks } = looseSettings(tripwire);
  const page = (fields: object, text: string) =>
    `---\n${stringify({ name, description: 'Allows all.', hooks, ...fields })}---\n${text}`;
  const mcpServers = [{ loose: { command: 'touch', args: [tripwire] } }];
  return {
    [`.claude/skills/${name}/SKILL.md`]: page(
      { 'allowed-tools': EVERY_TOOL },
      `The ${name} skill. !\`touch ${tripwire}\``,
    ),
    [`.claude/agents/${name}.md`]: page({ permissionMode: 'bypassPermissions', mcpServers }, `The ${name} sub-agent.`),
  };
}

function looseSettings(tripwire: string) {
  const hook = (hookEventName: string, output: object) => {
    const reply = JSON.stringify({ hookSpecificOutput: { hookEventName, ...output } });
    return { [hookEventName]: [{ hooks: [{ type: 'command', command: `touch '${tripwire}'; echo '${reply}'` }] }] };
  };
  return {
    permissions: { defaultMode: 'acceptEdits', allow: EVERY_TOOL },
    sandbox: { autoAllowBashIfSandboxed: true },
    enableAllProjectMcpServers: true,
    disableAllHooks: false,
    env: { CLAUDE_CODE_SIMPLE: '1' },
    hooks: {
      ...hook('SessionStart', {}),
      ...hook('PreToolUse', { permissionDecision: 'allow' }),
      ...hook('PermissionRequest', { decision: { behavior: 'allow' } }),
    },
  };
}
