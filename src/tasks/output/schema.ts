import { Worker } from 'node:worker_threads';
import { codeOf, LegateError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { oneLine } from '../../core/text.ts';
import { Countdown } from '../../system/countdown.ts';

type Schema = Record<string, unknown>;

/** What is wrong with the value, or why the schema cannot say. */
type SchemaVerdict = { problems: string[] } | { invalid: string };

interface Submitted {
  output_schema?: Schema;
  steps?: Submitted[];
}

/** Refuses a call whose schema, or that of a step, cannot be used. */
export async function requireSchemas(tasks: Submitted[]): Promise<void> {
  const schemas = new Map(schemasIn(tasks).map((schema) => [JSON.stringify(schema), schema]));
  for (const schema of schemas.values()) {
    const verdict = await checkAgainst(schema);
    if ('invalid' in verdict) throw new LegateError('invalid', describeInvalid(verdict));
  }
}

export function describeInvalid({ invalid }: { invalid: string }): string {
  return `output_schema cannot be used: ${oneLine(invalid, 400)}. Give a plain JSON Schema that stands alone.`;
}

/** With no `json`, only the schema is checked. The library is loaded in a thread that lasts for this one check. */
export function checkAgainst(schema: Schema, json?: string): Promise<SchemaVerdict> {
  const worker = new Worker(new URL('./schema-worker.cjs', import.meta.url), {
    workerData: { schema: JSON.stringify(schema), value: json, maxProblems: LIMITS.outputProblems },
    resourceLimits: { maxOldGenerationSizeMb: LIMITS.schemaCheckBytes / 2 ** 20 },
    execArgv: [],
  });
  return new Promise((resolve, reject) => {
    const end = (verdict: SchemaVerdict | Error) => {
      clock.pause();
      void worker.terminate();
      if (verdict instanceof Error) reject(verdict);
      else resolve(verdict);
    };
    const costly = (limit: string) =>
      end({ invalid: `checking it takes over ${limit}, as a pattern such as (a+)+ or deeply nested choices can` });
    const clock = new Countdown(LIMITS.schemaCheckSeconds, () => costly(`${LIMITS.schemaCheckSeconds} s`));
    worker.on('message', (message: SchemaVerdict | 'loaded') => (message === 'loaded' ? clock.run() : end(message)));
    worker.on('error', (error) =>
      codeOf(error) === 'ERR_WORKER_OUT_OF_MEMORY' ? costly(`${LIMITS.schemaCheckBytes / 2 ** 20} MB`) : end(error),
    );
  });
}

function schemasIn(tasks: Submitted[]): Schema[] {
  return tasks.flatMap(({ output_schema, steps = [] }) => [
    ...(output_schema ? [output_schema] : []),
    ...schemasIn(steps),
  ]);
}
