import type { Server } from '@modelcontextprotocol/sdk/server/index.js';
import type { ElicitRequestFormParams } from '@modelcontextprotocol/sdk/types.js';
import type { jsonSchemaValidator } from '@modelcontextprotocol/sdk/validation/types.js';
import { z } from 'zod';
import type { Client } from '../client/client.ts';
import { LIMITS } from '../core/limits.ts';
import { visible } from '../core/text.ts';
import { describeHeld } from '../operations/views/held.ts';
import type { Reply, Wait } from './waits.ts';

const DECISIONS = ['allow_once', 'allow_session', 'reject'] as const;

/** A host with nobody at it may decline by itself, so only a filled-in form is the user's word. */
const filledIn = z.object({
  action: z.literal('accept'),
  content: z.object({ decision: z.enum(DECISIONS), reason: z.string().max(4000).optional() }),
});

/** The SDK would check a form's answer with Ajv, which takes longer to load than the rest. `filledIn` checks it instead. */
export const CHECKED_BY_ASKER: jsonSchemaValidator = {
  getValidator: () => (input) => ({ valid: true, data: input as never, errorMessage: undefined }),
};

export interface Form {
  approvalId: string;
  params: ElicitRequestFormParams;
}

/** How 2026-07-28 carries a form: inside a result. The answer comes back under the same key. */
export function inputRequestsFor({ approvalId, params }: Form) {
  return { [approvalId]: { method: 'elicitation/create', params: { mode: 'form', ...params } } };
}

/** Puts held actions to the person at the host, through MCP elicitation. */
export class UserAsker {
  /** An approval is put to the user once. True when their answer was taken. */
  private readonly answers = new Map<string, Promise<boolean>>();

  constructor(
    private readonly server: Server,
    private readonly client: Client,
  ) {}

  /** The form for the first approval in this reply that is the user's to decide, unless they have left it. */
  async formFor(reply: Reply, wait: Wait): Promise<Form | undefined> {
    const approvalId = approvalForUser(reply, wait);
    return approvalId === undefined || this.answers.has(approvalId) ? undefined : this.formOf(approvalId);
  }

  /** True if the answer decided the approval. Otherwise that stays pending, and is left to the parent. */
  take(approvalId: string, answer: unknown): Promise<boolean> {
    return this.once(approvalId, () => this.decide(approvalId, answer));
  }

  /** Before 2026-07-28 the server sends the form itself. It outlasts the call that opened it, so a late answer counts. */
  async ask(reply: Reply, wait: Wait): Promise<boolean> {
    const approvalId = approvalForUser(reply, wait);
    if (approvalId === undefined) return false;
    return this.once(approvalId, async () => {
      const form = await this.formOf(approvalId);
      const timeout = LIMITS.maxWaitSeconds * 1000;
      return this.decide(approvalId, form && (await this.server.elicitInput(form.params, { timeout })));
    });
  }

  private once(approvalId: string, settle: () => Promise<boolean>): Promise<boolean> {
    const answer = this.answers.get(approvalId) ?? settle().catch(() => false);
    this.answers.set(approvalId, answer);
    return answer;
  }

  private async decide(approval_id: string, answer: unknown): Promise<boolean> {
    const choice = filledIn.safeParse(answer).data?.content;
    if (choice) await this.client.call('user_approve', { approval_id, ...choice, wait_seconds: 0 });
    return choice !== undefined;
  }

  private async formOf(approvalId: string): Promise<Form | undefined> {
    const [approval] = (await this.client.call('approval_records', { approval_id: approvalId })).approvals;
    const shown = approval && visible(describeHeld(approval));
    // What cannot be shown whole is not put up for a click.
    if (!shown || shown.length > LIMITS.reviewedDiffBytes) return undefined;
    const params: Form['params'] = {
      // Claude Code shows only the first lines, so the action comes early.
      message: `A child agent asks for approval: ${shown}`,
      requestedSchema: {
        type: 'object',
        properties: {
          decision: { type: 'string', title: 'Decision', enum: [...DECISIONS] },
          reason: { type: 'string', title: 'Reason, which the child reads' },
        },
        required: ['decision'],
      },
    };
    return { approvalId, params };
  }
}

function approvalForUser(reply: Reply, { asksUser }: Wait): string | undefined {
  const views = 'tasks' in reply ? reply.tasks : [reply, ...('task' in reply && reply.task ? [reply.task] : [])];
  return views.flatMap((view) => ((asksUser ?? view.ask_user) ? view.pending_approvals : []))[0]?.approval_id;
}
