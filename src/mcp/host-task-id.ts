import type { Wait } from './waits.ts';

/** What an MCP task stands for. Its id spells all of it, so any later process can take it up from stored work. */
export interface Ticket {
  wait: Wait;
  createdAt: number;
  /** False if a status tool made it: cancelling it then ends only the wait. */
  ownsWork: boolean;
}

const ID = /^(s_\w+|t_\w+(?:-t_\w+)*)\.([0-9a-z]{1,9})(?:\.(all|any))?(?:\.(ask|noask))?(\.wait)?$/;

/** Such as `t_0x4kq81mzp2.mjfk3a9c`. */
export function formatTicket({ wait: { ids, until, asksUser }, createdAt, ownsWork }: Ticket): string {
  const asking = asksUser !== undefined && (asksUser ? 'ask' : 'noask');
  return [ids.join('-'), createdAt.toString(36), until, asking, !ownsWork && 'wait'].filter(Boolean).join('.');
}

/** A host shows its model the MCP task's id, so that stands for the work's own id in any call. */
export function withOwnIds(input: Record<string, unknown>): Record<string, unknown> {
  const own = (id: unknown) => (typeof id === 'string' && parseTicket(id)?.wait.ids[0]) || id;
  const ids = ['task_id', 'task_ids', 'session_id', 'depends_on'].filter((name) => name in input);
  const entries = ids.map((name) => [name, Array.isArray(input[name]) ? input[name].map(own) : own(input[name])]);
  return { ...input, ...Object.fromEntries(entries) };
}

export function parseTicket(id: string): Ticket | undefined {
  const [, ids, time = '', until, asking, onlyWaits] = ID.exec(id) ?? [];
  const [first, ...others] = ids?.split('-') ?? [];
  if (first === undefined) return undefined;
  return {
    wait: {
      ids: [first, ...others],
      until: until === 'all' || until === 'any' ? until : undefined,
      asksUser: asking === undefined ? undefined : asking === 'ask',
    },
    createdAt: Number.parseInt(time, 36),
    ownsWork: !onlyWaits,
  };
}
