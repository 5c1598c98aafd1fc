import { z } from 'zod';
import type { UpdateBody } from '../../cluster/wire.ts';
import type { Guests } from '../../cluster/worker/local-daemon.ts';
import { idText, type Operation } from './operation.ts';

// What `legate worker` asks of its own machine's daemon. Not tools, and not public.

const job = z.strictObject({ job: idText });

export const guestOperations = {
  guest_list: {
    description: 'The slots that the cluster may fill, and the jobs that have unfinished tasks here.',
    input: job.partial(),
    output: z.custom<Guests>(),
    effect: 'reads',
  },
  guest_take: {
    description: "Start the task for another machine's job, unless it has been started.",
    input: job.extend({ order: z.unknown() }),
    output: z.object({ refusal: z.string().optional() }),
    effect: 'repeats',
  },
  guest_news: {
    description: "Wait for what the job's task has done since an event.",
    input: job.extend({ after: z.int().min(0) }),
    output: z.custom<UpdateBody>(),
    effect: 'reads',
  },
  guest_obey: {
    description: "Carry out a command of the job's caller.",
    input: job.extend({ command: z.unknown() }),
    output: z.object({}),
    effect: 'repeats',
  },
  guest_release: {
    description: 'Let go of a job whose work is delivered, or which was taken away.',
    input: job.extend({ isDelivered: z.boolean() }),
    output: z.object({}),
    effect: 'repeats',
  },
} satisfies Record<string, Operation>;
