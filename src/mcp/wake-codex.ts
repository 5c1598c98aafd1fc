import { existsSync } from 'node:fs';
import { z } from 'zod';
import type { Client } from '../client/client.ts';
import { environmentOf } from '../core/environment.ts';
import { messageOf } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import { follow, idOf, isAtWork, isNewlyPaused, isSession, type Reply, workIn } from './waits.ts';

/** Holds the path of Codex, in the server's entry, once the user has asked to be woken. */
export const WAKE_VARIABLE = 'LEGATE_WAKE_CODEX';

export const END_TURN =
  'Carry on with other work, or end your turn: a message from Legate wakes you when it ends or needs you. Do not poll.';

/** `codex exec` and a subagent are done when their turn ends, so they have to wait in their calls. */
const wakeable = z.object({
  threadId: z.string().regex(/^\w[\w-]*$/),
  'x-codex-turn-metadata': z.object({
    thread_source: z.literal('user'),
    turn_trigger: z.string().refine((trigger) => trigger !== 'exec'),
  }),
});

/** Wakes Codex, which has no MCP tasks, with a message through `codex queue`. */
export class CodexWaker {
  /** By the id of the task or session. */
  private readonly alarms = new Map<string, AbortController>();
  private readonly calls = new Set<Promise<unknown>>();
  private readonly program = process.env[WAKE_VARIABLE];

  constructor(private readonly client: Client) {}

  /** The thread that made this call, if it can be woken. */
  threadOf(meta: Record<string, unknown> | undefined): string | undefined {
    return this.program && existsSync(this.program) ? wakeable.safeParse(meta).data?.threadId : undefined;
  }

  /** A call that is under way may yet tell the parent what an alarm would. */
  during<Value>(call: Promise<Value>): Promise<Value> {
    this.calls.add(call);
    return call.finally(() => this.calls.delete(call));
  }

  /** Sets an alarm for the work that goes on, and drops that of work which the parent now knows about. */
  track(reply: Reply, thread: string): void {
    for (const view of workIn(reply)) {
      const id = idOf(view);
      this.alarms.get(id)?.abort();
      this.alarms.delete(id);
      if (isAtWork(view)) void this.wakeFor(id, thread);
    }
  }

  private async wakeFor(id: string, thread: string): Promise<void> {
    const alarm = new AbortController();
    this.alarms.set(id, alarm);
    const reply = await follow({ ids: [id] }, this.client, alarm.signal).catch(() => undefined);
    await Promise.allSettled(this.calls);
    if (alarm.signal.aborted) return;
    this.alarms.delete(id);
    // Codex takes it for the user's words, so it holds nothing that a child wrote.
    const status = !reply || 'tasks' in reply ? 'unknown' : isNewlyPaused(reply) ? 'paused' : reply.status;
    const message = `Legate: the status of ${id} is ${status}. Call ${isSession(id) ? 'cli_status' : 'task_status'}.`;
    await this.queue(thread, message).catch((error) => console.error(`Codex was not woken: ${messageOf(error)}`));
  }

  private async queue(thread: string, message: string): Promise<void> {
    const { execFile } = await import('node:child_process');
    const options = { env: environmentOf(process.env), timeout: LIMITS.agentStartSeconds * 1000 };
    return new Promise((resolve, reject) => {
      const args = ['queue', '--thread', thread, '--message', message];
      execFile(this.program ?? '', args, options, (error) => (error ? reject(error) : resolve())).stdin?.end();
    });
  }
}
