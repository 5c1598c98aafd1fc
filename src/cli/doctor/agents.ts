import {
  type Agent,
  type AgentLookup,
  agentNames,
  findAgent,
  installedAgents,
  KNOWN_AGENTS,
} from '../../agents/catalog.ts';
import { claude } from '../../agents/claude/adapter.ts';
import { withheldToken } from '../../agents/claude/login.ts';
import { versionOf } from '../../agents/version.ts';
import { trialInvocation, tryStart } from '../../sessions/trial-start.ts';
import { examine, type Finding } from './finding.ts';

export async function* examineAgents(where: AgentLookup, signal: AbortSignal): AsyncGenerator<Finding> {
  const installed = installedAgents(where);
  for (const name of agentNames(where.config)) {
    const agent = installed.find((each) => each.name === name);
    const isNeeded = installed.length === 0 || name === where.config.default_agent?.toLowerCase();
    if (agent) yield* examineAgent(agent, where, signal);
    else yield examine(name, () => findAgent(name, where).name, isNeeded ? 'fail' : 'note');
  }
}

async function* examineAgent(agent: Agent, where: AgentLookup, signal: AbortSignal): AsyncGenerator<Finding> {
  const { name, adapter, command } = agent;
  const invocation = trialInvocation(agent, where, process.cwd(), signal);
  const tested = KNOWN_AGENTS.get(name)?.testedVersion;
  if (tested) {
    const version = (await versionOf(invocation)) ?? 'of an unknown version';
    const against = version === tested ? 'the tested version' : `Legate is tested with ${tested}`;
    yield { name, status: version === tested ? 'ok' : 'note', text: `${version} at ${command[0]} (${against})` };
  } else yield { name, status: 'ok', text: `found at ${command[0]}` };
  if (!adapter.isGated) {
    yield { name, status: 'note', text: 'cannot be gated, so it runs only in bypass mode' };
    return;
  }
  const start = await examine(name, async () => {
    await tryStart(agent, invocation);
    return 'starts, has a login, gate confirmed';
  });
  yield start;
  if (start.status !== 'ok') return;
  const payer = await adapter.payer?.(invocation).catch(() => undefined);
  if (payer) yield { name, status: 'ok', text: `paid for by ${payer}` };
  const warning = adapter === claude && withheldToken(where.env);
  if (warning) yield { name, status: 'note', text: warning };
}
