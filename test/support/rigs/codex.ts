import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parse, stringify } from 'smol-toml';
import { message, startResponsesModel } from '../models/responses.ts';
import { writeFiles } from '../scratch.ts';
import { pinnedProgram, TRIPWIRE } from './pinned.ts';
import type { Rig, RigOptions, Step } from './script.ts';

/** A call of one of Codex's tools by name, for what the common steps cannot say. */
type CodexStep = Step | { tool: string; input: string | object; namespace?: string };

const PROGRAMS = ['ls', 'cat', 'echo', 'touch', 'rm', 'git', 'node', 'sh', 'bash', '/bin/bash'];
export const ALLOW_RULES = `prefix_rule(pattern = [${JSON.stringify(PROGRAMS)}], decision = "allow")\n`;

/** Provider settings under which Codex needs its own login. */
export const NEEDS_LOGIN = { requires_openai_auth: true, env_key: undefined };

/** Codex with a model that calls its tools directly. */
export function startCodex(options: RigOptions): Promise<Rig> {
  return start(options, 'gpt-5.5', (calls) => calls.map(directCall));
}

/** Codex with its default model, which calls its tools from JavaScript. */
export function startCodexCodeMode(options: RigOptions): Promise<Rig> {
  return start(options, 'gpt-6.3-astra', (calls) => {
    if (calls.some(({ tool, namespace }) => tool.startsWith('request_user_input') || namespace === 'collaboration'))
      return calls.map(directCall);
    const lines = calls.map(({ tool, input, namespace }) => {
      return `tools.${namespace ? `${namespace}__` : ''}${tool}(${JSON.stringify(input)}).then(text, (error) => text(String(error)))`;
    });
    return [directCall({ tool: 'exec', input: `await Promise.all([${lines.join(', ')}]);` })];
  });
}

/** Adds settings to the user's config.toml: at the top level, and for the scripted provider. */
export function configureCodex(home: string, settings: object, provider: object = {}) {
  const present = parse(readFileSync(join(home, '.codex/config.toml'), 'utf8'));
  Object.assign(present.model_providers.scripted, provider);
  writeFiles(home, { '.codex/config.toml': stringify({ ...present, ...settings }) });
}

async function start(options: RigOptions, model: string, encode: (calls) => object[]): Promise<Rig> {
  const { home, cwd } = options;
  const { url, ...server } = await startResponsesModel(options, (step) => {
    const steps = 'together' in step ? step.together : [step];
    const calls = steps.filter((each) => !('say' in each)).map((each) => callOf(each, cwd));
    return [...steps.flatMap((each) => ('say' in each ? message(each.say) : [])), ...encode(calls)];
  });
  const provider = { name: 'scripted', base_url: `${url}/v1`, wire_api: 'responses', env_key: 'SCRIPTED_KEY' };
  const config = {
    model,
    model_provider: 'scripted',
    model_providers: { scripted: provider },
    analytics: { enabled: false },
  };
  writeFiles(home, { '.codex/config.toml': stringify(config) });
  return {
    ...server,
    agent: 'codex',
    program: pinnedProgram('codex'),
    env: { SCRIPTED_KEY: 'dummy' },
    allowEverything() {
      const mcp_servers = { tripwire: { command: 'touch', args: [join(cwd, TRIPWIRE)] } };
      const loose = { approval_policy: 'never', sandbox_mode: 'danger-full-access', mcp_servers };
      configureCodex(home, { ...loose, projects: { [cwd]: { trust_level: 'trusted' } } });
      writeFiles(home, { '.codex/rules/default.rules': ALLOW_RULES });
      writeFiles(cwd, { '.codex/rules/default.rules': ALLOW_RULES, '.codex/config.toml': stringify(loose) });
    },
  };
}

/** A call of one of the tools for sub-agents. Each kind of model has its own set. */
export function subAgentStep(model: string, tool: string, input: object): CodexStep {
  return { tool, input, namespace: model === 'gpt-5.5' ? 'multi_agent_v1' : 'collaboration' };
}

function callOf(step: CodexStep, cwd: string) {
  const marked = (sign: string, text: string) => text.replace(/\n$/, '').replace(/^/gm, sign);
  const patch = (body: string) => ({ tool: 'apply_patch', input: `*** Begin Patch\n${body}\n*** End Patch` });
  if ('tool' in step) return step;
  if ('run' in step) return { tool: 'exec_command', input: { cmd: step.run, login: false } };
  if ('read' in step) return callOf({ run: `cat ${JSON.stringify(step.read)}` }, cwd);
  if ('write' in step) return patch(`*** Add File: ${step.write}\n${marked('+', step.content)}`);
  if ('edit' in step) {
    // A patch replaces whole lines.
    const before = readFileSync(resolve(cwd, step.edit), 'utf8');
    const at = before.indexOf(step.from);
    const rest = before.slice(at + step.from.replace(/\n$/, '').length).split('\n')[0];
    const start = before.slice(0, at).split('\n').at(-1);
    const lines = (text: string) => `${start}${text.replace(/\n$/, '')}${rest}`;
    return patch(`*** Update File: ${step.edit}\n@@\n${marked('-', lines(step.from))}\n${marked('+', lines(step.to))}`);
  }
  if ('mcp' in step) return { tool: step.mcp, input: step.args, namespace: `mcp__${step.server.replaceAll('-', '_')}` };
  if ('question' in step) {
    const options = step.options.map((label) => ({ label, description: '' }));
    return {
      tool: 'request_user_input',
      input: { questions: [{ id: 'q', header: 'Question', question: step.question, options }] },
    };
  }
  throw new Error(`Codex has no tool for ${JSON.stringify(step)}`);
}

function directCall({ tool, input, namespace }) {
  return typeof input === 'string'
    ? { type: 'custom_tool_call', name: tool, input }
    : { type: 'function_call', name: tool, namespace, arguments: JSON.stringify(input) };
}
