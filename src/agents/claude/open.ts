import { type Failure, FailureError } from '../../core/failure.ts';
import { LIMITS } from '../../core/limits.ts';
import type { AgentListener, Launch } from '../agent.ts';
import { notLoggedIn } from '../failures.ts';
import { Conversation } from './conversation.ts';
import { gateUnconfirmed, HOW_TO_LOG_IN } from './failures.ts';
import { Meter } from './meter.ts';
import { Initialized, Settings } from './protocol.ts';
import type { Purpose } from './purpose.ts';
import { ClaudeRpc } from './rpc.ts';

/** Starts Claude Code and checks its login and its gate, all before the first prompt. */
export async function open(
  launch: Launch,
  id: string,
  purpose: Purpose,
  listener: AgentListener,
): Promise<Conversation> {
  const { name, cwd, env, signal, resume } = launch;
  signal.throwIfAborted();
  const child = launch.spawn({ command: [...launch.command, ...purpose.flags], cwd, env });
  const rpc = new ClaudeRpc(name, child);
  const abort = () => rpc.lose({ kind: 'interrupted', message: `${name} was stopped while it started.` });
  const timer = setTimeout(() => rpc.lose(tooSlow(name)), LIMITS.agentStartSeconds * 1000);
  signal.addEventListener('abort', abort);
  try {
    const [initialized, settings] = await Promise.all([
      rpc.call({ subtype: 'initialize', ...purpose.initialized }, Initialized),
      rpc.call({ subtype: 'get_settings' }, Settings),
    ]);
    const { tokenSource, apiKeySource = 'none' } = initialized.account;
    if (tokenSource === 'none' && apiKeySource === 'none') throw new FailureError(notLoggedIn(name, HOW_TO_LOG_IN));
    const hole = purpose.isGated && gateGapIn(initialized, settings);
    if (hole) throw new FailureError(gateUnconfirmed(name, hole));

    const meter = new Meter(rpc, (spend) => listener.event({ type: 'spend', spend }));
    if (resume) await meter.skipEarlierSpend();
    return new Conversation(id, settings.applied.model, { name, home: env.HOME, rpc, meter, purpose, listener });
  } catch (error) {
    await rpc.end();
    const isUnknown = resume && /No conversation found|--resume requires|Failed to resume/i.test(child.stderrTail());
    throw isUnknown ? new FailureError(resumeFailed(name, resume)) : error;
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', abort);
  }
}

function gateGapIn({ current_permission_mode: mode, hooks_applied }: Initialized, { effective }: Settings) {
  if (mode !== 'default') return `its permission mode is "${mode}"`;
  if (!effective.permissions?.ask?.includes('*')) return 'it dropped the rule that makes every tool ask';
  if (!effective.disableAllHooks) return 'other hooks are still on';
  return hooks_applied === false ? "it did not take Legate's hook" : undefined;
}

function tooSlow(name: string): Failure {
  return {
    kind: 'crashed',
    message: `${name} did not start within ${LIMITS.agentStartSeconds} s. Run it once by hand to see what it waits for.`,
  };
}

function resumeFailed(name: string, id: string): Failure {
  return {
    kind: 'resume_failed',
    message: `${name} cannot resume conversation ${id}: it has no usable record of it. Start a new session.`,
  };
}
