import { readlinkSync } from 'node:fs';
import { execa } from 'execa';
import { onTestFinished } from 'vitest';
import { listProcesses, variableOf } from '../../src/system/process-table.ts';
import { startClaude } from '../support/rigs/claude.ts';
import { startCodex } from '../support/rigs/codex.ts';
import { startCopilot } from '../support/rigs/copilot.ts';
import { startGemini } from '../support/rigs/gemini.ts';
import { startOpencode } from '../support/rigs/opencode.ts';
import type { ModelRequest } from '../support/rigs/script.ts';
import { writeFiles } from '../support/scratch.ts';

const marketplace = (verb: string) => (folder: string) => [
  ['plugin', 'marketplace', 'add', folder],
  ['plugin', verb, 'legate@legate'],
];

/** The host's own prompts stay on after an install, so `once` allows Legate's tools on the command line. */
export const HOSTS = {
  claude: {
    rig: startClaude,
    once: (prompt) => ['-p', prompt, '--allowedTools', 'mcp__legate', 'mcp__plugin_legate_legate'],
    addPlugin: marketplace('install'),
  },
  codex: {
    rig: startCodex,
    once: (prompt, isPlugin) => {
      const entry = `${isPlugin ? 'plugins.legate@legate.' : ''}mcp_servers.legate`;
      return ['exec', '--skip-git-repo-check', '-c', `${entry}.default_tools_approval_mode=approve`, prompt];
    },
    addPlugin: marketplace('add'),
  },
  gemini: {
    rig: startGemini,
    once: (prompt) => ['--yolo', '-p', prompt],
    addPlugin: (folder) => [['extensions', 'install', folder]],
  },
  opencode: { rig: startOpencode, once: (prompt) => ['run', prompt] },
  copilot: {
    rig: startCopilot,
    once: (prompt) => ['--allow-all-tools', '-p', prompt],
    addPlugin: marketplace('install'),
  },
};

/** A host may name a tool only in its prompt, until the model asks for it. Codex has namespaces, and gives none. */
export function namesOf(name: string, { tools, whole }: ModelRequest): string[] {
  return [...new Set([...tools, whole].join(' ').match(new RegExp(String.raw`\w*legate[-_]+${name}\b`, 'g')))];
}

/** A step that calls one of Legate's tools, by whatever name this host gives it. */
export function callTool(name: string, input: object | ((request: ModelRequest) => object)) {
  return (request: ModelRequest) => {
    const args = typeof input === 'function' ? input(request) : input;
    const [tool] = namesOf(name, request);
    return tool ? { tool, input: args } : { mcp: name, server: 'legate', args };
  };
}

export const taskIdIn = ({ whole }: ModelRequest) => ({ task_id: whole.match(/\bt_\w{11}\b/g)?.at(-1) });

/** Settings of a user who has been through each host's first start. */
export function pastFirstRun({ scratch, cwd, env }, host: string) {
  const claude = {
    hasCompletedOnboarding: true,
    customApiKeyResponses: { approved: [env.ANTHROPIC_API_KEY?.slice(-20)] },
    projects: { [cwd]: { hasTrustDialogAccepted: true } },
  };
  const gemini = {
    general: { enableAutoUpdate: false, enableAutoUpdateNotification: false },
    privacy: { usageStatisticsEnabled: false },
    security: { auth: { selectedType: 'gemini-api-key' } },
  };
  const files = {
    claude: { '.claude.json': JSON.stringify(claude) },
    gemini: {
      '.gemini/settings.json': JSON.stringify(gemini),
      '.gemini/trustedFolders.json': JSON.stringify({ [cwd]: 'TRUST_FOLDER' }),
    },
  };
  writeFiles(scratch.home, files[host] ?? {});
}

/** Runs a command, and says yes to each question that it asks. */
export async function agreeing({ cwd, env }, program: string, args: string[]) {
  const run = execa(program, args, { cwd, env, extendEnv: false, all: true });
  run.all.on('data', (text) => /\[y\/n\]/i.test(String(text)) && run.stdin.write('y\n'));
  return (await run).all;
}

/** Interactive Codex leaves a server running. This ends those of the test's own home. */
export function endCodexServers({ scratch }) {
  onTestFinished(() => {
    const isOwn = ({ pid }) => variableOf(pid, 'HOME') === scratch.home && /codex/.test(readLink(pid));
    for (const { pid } of listProcesses().filter(isOwn)) attempt(() => process.kill(pid, 'SIGKILL'));
  });
}

const readLink = (pid: number) => attempt(() => readlinkSync(`/proc/${pid}/exe`)) ?? '';

function attempt<Value>(step: () => Value) {
  try {
    return step();
  } catch {
    return undefined;
  }
}
