import { z } from 'zod';
import { PERMISSION_MODES } from '../core/action.ts';
import { fallbackList } from '../core/agent-choice.ts';
import { LIMITS } from '../core/limits.ts';
import { ANY_MACHINE, MACHINE_NAME } from '../core/remote.ts';
import { sandboxSchema } from './sandbox-schema.ts';

const seconds = (fallback: number) => z.number().positive().max(LIMITS.maxTimeoutSeconds).default(fallback);
const words = z.array(z.string().min(1));
const commandLine = z.union([
  words.min(1),
  z
    .string()
    .min(1)
    .transform((program) => [program]),
]);
const dollars = z.number().nonnegative();

const agent = z.strictObject({
  protocol: z.enum(['acp', 'exec', 'claude', 'codex']).optional(),
  command: commandLine.optional(),
  model: z.string().optional(),
  effort: z.string().min(1).optional(),
  models: words.default([]),
  max_running: z.int().min(1).optional(),
});

const project = z.strictObject({
  path: z.string().min(1),
  setup: z.string().optional(),
  copy: words.default([]),
  dependencies: z.boolean().optional(),
  sandbox: sandboxSchema,
});

const script = z.strictObject({ command: z.string().min(1), cwd: z.string().min(1).optional() });

const origin = z
  .url({ protocol: /^https?$/, error: 'is not an origin. Write one such as "http://localhost:3000".' })
  .transform((url) => new URL(url).origin);

export const configSchema = z
  .strictObject({
    default_agent: z.string().optional(),
    fallback: fallbackList.default([]),
    max_workers: z.int().min(1).max(LIMITS.liveSessions).default(LIMITS.maxWorkers),
    min_workers: z.int().min(1).default(1),
    pool_budget_usd: dollars.default(0),
    allow_bypass: z.boolean().default(false),
    agents: z.record(z.string().regex(/^\w[\w.-]*$/), agent).default({}),
    policy: z.strictObject({ allow: words.default([]), ask: words.default([]), deny: words.default([]) }).prefault({}),
    sandbox: sandboxSchema,
    reviewer: z.strictObject({ agent: z.string().optional(), model: z.string().optional() }).prefault({}),
    prices: z
      .record(z.string(), z.strictObject({ input: dollars, output: dollars, cached_input: dollars.optional() }))
      .default({}),
    projects: z
      .record(
        z.string(),
        z.union([
          project,
          z
            .string()
            .min(1)
            .transform((path) => project.parse({ path })),
        ]),
      )
      .default({}),
    tmux: z
      .strictObject({ command: commandLine.default(['tmux']), pilot_command: commandLine.optional() })
      .prefault({}),
    http: z
      .strictObject({
        allowed_origins: z.array(origin).default([]),
        allowed_hosts: words.default([]),
        tasks_per_minute: z.int().min(1).default(LIMITS.httpStartsPerMinute),
      })
      .prefault({}),
    scripts: z
      .record(
        z.string().regex(/^\w[\w.-]*$/),
        z.union([
          script,
          z
            .string()
            .min(1)
            .transform((command) => script.parse({ command })),
        ]),
      )
      .default({}),
    cluster: z
      .strictObject({
        url: z.string().optional(),
        machine: z
          .string()
          .refine((name) => MACHINE_NAME.test(name) && name !== ANY_MACHINE, {
            error: `must be a name of letters, digits, "." and "-", other than "${ANY_MACHINE}".`,
          })
          .optional(),
        max_permission_mode: z.enum(PERMISSION_MODES).default('auto'),
        lost_seconds: seconds(LIMITS.clusterLostSeconds),
        poll_seconds: seconds(LIMITS.clusterPollSeconds),
      })
      .prefault({}),
    limits: z
      .strictObject({
        live_sessions: z.int().min(1).default(LIMITS.liveSessions),
        silent_seconds: seconds(LIMITS.silentSeconds),
        stall_seconds: seconds(LIMITS.stallSeconds),
        release_idle_seconds: seconds(LIMITS.releaseIdleSeconds),
        daemon_idle_seconds: seconds(LIMITS.daemonIdleSeconds),
        retry_backoff_seconds: seconds(LIMITS.retryBackoffSeconds),
        rate_limit_pause_seconds: seconds(LIMITS.rateLimitPauseSeconds),
        outage_seconds: seconds(LIMITS.outageSeconds),
        log_retention_days: z.number().positive().default(LIMITS.logRetentionDays),
        record_retention_days: z.number().positive().optional(),
      })
      .prefault({}),
  })
  .refine(({ min_workers, max_workers }) => min_workers <= max_workers, {
    path: ['min_workers'],
    error: 'must not be above max_workers.',
  });

export type Config = z.output<typeof configSchema>;

export const DEFAULT_CONFIG: Config = configSchema.parse({});
