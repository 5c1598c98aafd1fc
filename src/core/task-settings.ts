import { z } from 'zod';
import { fallbackList } from './agent-choice.ts';
import { boundedText, commandText, durationSeconds, flag } from './argument-types.ts';
import { type Camel, camelCase } from './camel-case.ts';
import { LAND_MODES } from './landing.ts';
import { LIMITS } from './limits.ts';
import { byteLength } from './text.ts';

const rounds = z.int().min(1).max(LIMITS.maxRounds);

/**
 * The arguments of `task` that its spec keeps, in camelCase. A new one goes here and nowhere else:
 * its flag, its keys in task files and HTTP, its type in the spec, and what a worker is sent all follow.
 */
export const taskSettings = z.strictObject({
  verify: commandText
    .optional()
    .describe('Shell command run after each round; exit 0 is done')
    .register(flag, { value: 'command' }),
  success_criteria: boundedText(LIMITS.criteriaBytes).optional().describe('In words; judged by a fresh model'),
  output_schema: z
    .record(z.string(), z.unknown())
    .refine((schema) => byteLength(JSON.stringify(schema)) <= LIMITS.outputSchemaBytes, {
      error: `is over the limit of ${LIMITS.outputSchemaBytes / 1024} KB. Make it smaller.`,
    })
    .optional()
    .describe('JSON Schema of output')
    .register(flag, { value: 'json or file', help: "Checks the child's answer", isJson: true }),
  verify_timeout_seconds: durationSeconds.optional().describe(`Default ${LIMITS.verifySeconds}`),
  check_first: z.boolean().optional().describe('Run verify before the child too. Default true'),
  allow_test_changes: z.boolean().optional().describe('Accept a changed check unasked'),
  agent_type: z
    .enum(['general-purpose', 'explore', 'orchestrator'])
    .optional()
    .describe('Default general-purpose; explore is read-only'),
  reviewer: z.enum(['model', 'parent', 'reject']).optional().describe('Who decides held actions. Default model'),
  max_rounds: rounds.optional().describe(`Default ${LIMITS.rounds}`),
  fallback: fallbackList
    .optional()
    .describe('agent or agent:model; takes over at a usage limit')
    .register(flag, { value: 'agent' }),
  commit: z.boolean().optional().describe("Commit the task's changes"),
  land: z.enum(LAND_MODES).optional().describe('Then land on its branch, or open a pull request'),
  review: z.boolean().optional().describe('Stop in pending_review with the diff'),
  max_rejections: rounds.optional().describe(`Of reviews. Default ${LIMITS.reviewRejections}`),
});

type TaskSettings = z.output<typeof taskSettings>;

/**
 * Every stored task has these, and every worker knows them. A new argument gets its default where it is used:
 * older tasks do not have it, and an older worker would refuse it.
 */
const DEFAULTS = {
  verify_timeout_seconds: LIMITS.verifySeconds,
  agent_type: 'general-purpose',
  reviewer: 'model',
  max_rounds: LIMITS.rounds,
  commit: false,
  review: false,
  max_rejections: LIMITS.reviewRejections,
} satisfies TaskSettings;

/** Released databases have these names. */
const STORED_AS = { verify_timeout_seconds: 'verifySeconds' } as const;

type StoredName<Name> = Name extends keyof typeof STORED_AS ? (typeof STORED_AS)[Name] : Camel<Name>;
type WithDefaults = TaskSettings & Required<Pick<TaskSettings, keyof typeof DEFAULTS>>;

export type StoredSettings = { [Name in keyof WithDefaults as StoredName<Name>]: WithDefaults[Name] };

const NAMES = taskSettings.keyof().options;

export function toStored(given: TaskSettings): StoredSettings {
  const defaults: TaskSettings = DEFAULTS;
  return Object.fromEntries(NAMES.map((name) => [storedName(name), given[name] ?? defaults[name]])) as StoredSettings;
}

/** Without those that were not set. */
export function fromStored(stored: StoredSettings): TaskSettings {
  const entries = NAMES.map((name) => [name, stored[storedName(name)]]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

function storedName(name: keyof TaskSettings): keyof StoredSettings {
  const renamed: Partial<Record<keyof TaskSettings, string>> = STORED_AS;
  return (renamed[name] ?? camelCase(name)) as keyof StoredSettings;
}
