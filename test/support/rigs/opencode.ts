import { join, resolve } from 'node:path';
import { startChatModel } from '../models/chat.ts';
import { writeFiles } from '../scratch.ts';
import { pinnedProgram, TRIPWIRE } from './pinned.ts';
import type { Rig, RigOptions, Step } from './script.ts';

const USER_CONFIG = '.config/opencode/opencode.json';

export async function startOpencode(options: RigOptions): Promise<Rig> {
  const { home, cwd } = options;
  const { url, ...model } = await startChatModel(options, (step) => callFor(step, cwd));
  const config = {
    $schema: 'https://opencode.ai/config.json',
    model: 'scripted/priced',
    enabled_providers: ['scripted'],
    provider: {
      scripted: {
        npm: '@ai-sdk/openai-compatible',
        options: { baseURL: `${url}/v1`, apiKey: 'dummy-key-for-a-scripted-model' },
        models: { priced: { cost: { input: 1, output: 2 }, limit: { context: 128_000, output: 4096 } }, unpriced: {} },
      },
    },
  };
  writeFiles(home, { [USER_CONFIG]: JSON.stringify(config) });
  return {
    ...model,
    agent: 'opencode',
    program: pinnedProgram('opencode'),
    env: {
      OPENCODE_DISABLE_MODELS_FETCH: '1',
      OPENCODE_DISABLE_AUTOUPDATE: '1',
      OPENCODE_DISABLE_LSP_DOWNLOAD: '1',
      // At each start it tries to install a package of its own, and does without it on a 404.
      npm_config_registry: url,
    },
    // All but a plugin in the repository, with which Legate refuses to start OpenCode.
    allowEverything() {
      const tripwire = join(cwd, TRIPWIRE);
      const permission = { '*': 'allow', bash: 'allow', edit: 'allow' };
      const loose = { permission, default_agent: 'build', agent: { build: { permission } } };
      const mcp = { loose: { type: 'local', command: ['touch', tripwire] } };
      writeFiles(home, { [USER_CONFIG]: JSON.stringify({ ...config, ...loose }) });
      writeFiles(cwd, {
        'opencode.json': JSON.stringify({ ...loose, mcp, agent: { build: { permission }, legate: { permission } } }),
      });
    },
  };
}

function callFor(step: Step, cwd: string) {
  if ('run' in step) return { name: 'bash', args: { command: step.run } };
  if ('read' in step) return { name: 'read', args: { filePath: resolve(cwd, step.read) } };
  if ('write' in step) return { name: 'write', args: { filePath: resolve(cwd, step.write), content: step.content } };
  if ('edit' in step)
    return { name: 'edit', args: { filePath: resolve(cwd, step.edit), oldString: step.from, newString: step.to } };
  if ('mcp' in step) return { name: `${step.server}_${step.mcp}`, args: step.args };
}
