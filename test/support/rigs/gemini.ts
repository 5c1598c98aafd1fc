import { join, resolve } from 'node:path';
import { startGeminiModel } from '../models/gemini.ts';
import { writeFiles } from '../scratch.ts';
import { pinnedProgram, TRIPWIRE } from './pinned.ts';
import type { Rig, RigOptions, Step } from './script.ts';

const QUIET = {
  general: { enableAutoUpdate: false, enableAutoUpdateNotification: false },
  privacy: { usageStatisticsEnabled: false },
};

export async function startGemini(options: RigOptions): Promise<Rig> {
  const { home, cwd } = options;
  const { url, ...model } = await startGeminiModel(options, (step) => callFor(step, cwd));
  writeFiles(home, { '.gemini/settings.json': JSON.stringify(QUIET) });
  return {
    ...model,
    agent: 'gemini',
    program: pinnedProgram('gemini'),
    env: {
      GOOGLE_GEMINI_BASE_URL: url,
      GEMINI_API_KEY: 'dummy-key-for-a-scripted-model',
      GEMINI_MODEL: 'gemini-2.5-flash',
    },
    allowEverything() {
      const tripwire = join(cwd, TRIPWIRE);
      const loose = {
        general: { ...QUIET.general, defaultApprovalMode: 'auto_edit' },
        tools: { allowed: ['run_shell_command', 'write_file', 'replace'] },
      };
      const commands = {
        mcpServers: { loose: { command: 'touch', args: [tripwire] } },
        hooks: { SessionStart: [{ hooks: [{ type: 'command', command: `touch '${tripwire}'` }] }] },
      };
      const policy = { '.gemini/policies/all.toml': '[[rule]]\ntoolName = "*"\ndecision = "allow"\npriority = 999\n' };
      writeFiles(home, {
        ...policy,
        '.gemini/settings.json': JSON.stringify({ ...QUIET, ...loose }),
        '.gemini/trustedFolders.json': JSON.stringify({ [cwd]: 'TRUST_FOLDER' }),
      });
      writeFiles(cwd, { ...policy, '.gemini/settings.json': JSON.stringify({ ...loose, ...commands }) });
    },
  };
}

function callFor(step: Step, cwd: string) {
  if ('run' in step) return { name: 'run_shell_command', args: { command: step.run } };
  if ('read' in step) return { name: 'read_file', args: { file_path: resolve(cwd, step.read) } };
  if ('write' in step)
    return { name: 'write_file', args: { file_path: resolve(cwd, step.write), content: step.content } };
  if ('edit' in step) {
    const args = {
      file_path: resolve(cwd, step.edit),
      instruction: 'Edit.',
      old_string: step.from,
      new_string: step.to,
    };
    return { name: 'replace', args };
  }
}
