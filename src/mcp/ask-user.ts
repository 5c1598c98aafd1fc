import type { Server } from '@modelcontextprotocol/sdk/server/index.js';
import type { jsonSchemaValidator } from '@modelcontextprotocol/sdk/validation/types.js';
import { z } from 'zod';
import type { Client } from '../client/client.ts';
import { LIMITS } from '../core/limits.ts';
import { visible } from '../core/text.ts';
import { describeHeld } from '../operations/views/held.ts';

const DECISIONS = ['allow_once', 'allow_session', 'reject'] as const;

const view = z.object({
  ask_user: z.boolean().optional(),
  pending_approvals: z.array(z.object({ approval_id: z.string() })),
  task_id: z.string().optional(),
  session_id: z.string().optional(),
});
const reply = z.union([view.extend({ task: view.optional() }), z.object({ tasks: z.array(view) })]);
const choice = z.object({ decision: z.enum(DECISIONS), reason: z.string().max(4000).optional() });

/** The SDK would check a form's answer with Ajv, which takes longer to load than the rest. `choice` checks it instead. */
export const CHECKED_BY_ASKER: jsonSchemaValidator = {
  getValidator: () => (input) => ({ valid: true, data: input as never, errorMessage: undefined }),
};

export interface Asking {
  /** The call's own `ask_user`. */
  isAsked?: boolean;
  /** On the monotonic clock. */
  deadline: number;
  signal: AbortSignal;
}

/** Puts held actions to the person at the host, through MCP elicitation. */
export class UserAsker {
  /** An approval is put to the user once. True when their answer was taken. */
  private readonly dialogs = new Map<string, Promise<boolean>>();

  constructor(
    private readonly server: Server,
    private readonly client: Client,
  ) {}

  /** Goes on for as long as the user answers in time. An approval that they leave stays pending in the result. */
  async settle(first: object, { isAsked, deadline, signal }: Asking): Promise<object> {
    if (!this.server.getClientCapabilities()?.elicitation?.form) return first;
    const secondsLeft = () => Math.min(Math.max(0, deadline - performance.now()) / 1000, LIMITS.maxWaitSeconds);
    for (let result = first; ; ) {
      const parsed = reply.safeParse(result).data;
      const views = !parsed ? [] : 'tasks' in parsed ? parsed.tasks : [parsed, ...(parsed.task ? [parsed.task] : [])];
      const [approval] = views.flatMap((each) => ((isAsked ?? each.ask_user) ? each.pending_approvals : []));
      if (!parsed || !approval) return result;
      const timeUp = AbortSignal.any([signal, AbortSignal.timeout(Math.ceil(secondsLeft() * 1000))]);
      const gaveUp = new Promise<false>((resolve) => timeUp.addEventListener('abort', () => resolve(false)));
      if (!(await Promise.race([this.dialogFor(approval.approval_id), gaveUp]))) return result;
      const wait_seconds = secondsLeft();
      if ('tasks' in parsed) {
        const task_ids = parsed.tasks.flatMap(({ task_id }) => task_id ?? []);
        result = await this.client.call('task_status', { task_ids, wait_seconds }, signal);
      } else if (parsed.task_id)
        result = await this.client.call('task_status', { task_id: parsed.task_id, wait_seconds }, signal);
      else result = await this.client.call('cli_status', { session_id: parsed.session_id, wait_seconds }, signal);
    }
  }

  private dialogFor(approvalId: string): Promise<boolean> {
    const dialog = this.dialogs.get(approvalId) ?? this.ask(approvalId).catch(() => false);
    this.dialogs.set(approvalId, dialog);
    return dialog;
  }

  /** The dialog outlasts the call that opened it, so a late answer still counts. */
  private async ask(approval_id: string): Promise<boolean> {
    const [approval] = (await this.client.call('approval_records', { approval_id })).approvals;
    const shown = approval && visible(describeHeld(approval));
    // What cannot be shown whole is not put up for a click.
    if (!shown || shown.length > LIMITS.reviewedDiffBytes) return false;
    const { action, content } = await this.server.elicitInput(
      {
        message: `A child agent asks for approval.\n\n${shown}`,
        requestedSchema: {
          type: 'object',
          properties: {
            decision: { type: 'string', title: 'Decision', enum: [...DECISIONS] },
            reason: { type: 'string', title: 'Reason, which the child reads' },
          },
          required: ['decision'],
        },
      },
      { timeout: LIMITS.maxWaitSeconds * 1000 },
    );
    // A host with nobody at it may decline by itself, so only a filled-in form is the user's word.
    if (action !== 'accept') return false;
    await this.client.call('user_approve', { approval_id, ...choice.parse(content), wait_seconds: 0 });
    return true;
  }
}
