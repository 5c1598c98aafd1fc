import { z } from 'zod';
import type { Operation } from './operation.ts';

export const daemonOperations = {
  daemon_stop: {
    description: 'Stop the daemon and its children. Unfinished tasks go on when it next starts.',
    input: z.strictObject({}),
    output: z.object({}),
    effect: 'once',
  },
} satisfies Record<string, Operation>;
