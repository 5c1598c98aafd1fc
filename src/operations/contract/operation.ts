import { z } from 'zod';
import { LIMITS } from '../../core/limits.ts';

/** What every door offers in its own way. The handlers are apart, so that a client loads none of them. */
export interface Operation {
  description: string;
  input: z.ZodType;
  output: z.ZodType;
  /** `reads` changes nothing. `repeats` may be sent again after a lost connection; `once` may not. */
  effect: 'reads' | 'repeats' | 'once';
  /** A shorter schema to show to models, where the true one would mostly repeat another tool's. */
  advertised?: z.ZodType;
}

export const idText = z.string().trim().min(1).max(200);
export const waitSeconds = z.number().min(0).max(LIMITS.maxWaitSeconds).optional();
export const cursorText = z.coerce.string().max(200).optional();
