import type { z } from 'zod';
import { daemonOperations } from './daemon.ts';
import { guestOperations } from './guests.ts';
import { httpOperations } from './http.ts';
import { jobOperations } from './jobs.ts';
import { metricsOperations } from './metrics.ts';
import { poolOperations } from './pool.ts';
import { recordOperations } from './records.ts';
import { sessionOperations } from './sessions.ts';
import { taskOperations } from './tasks.ts';
import { terminalOperations } from './terminal.ts';

export const OPERATIONS = {
  ...sessionOperations,
  ...taskOperations,
  ...terminalOperations,
  ...poolOperations,
  ...jobOperations,
  ...metricsOperations,
  ...recordOperations,
  ...httpOperations,
  ...daemonOperations,
  ...guestOperations,
};

export type OperationName = keyof typeof OPERATIONS;
export type RequestOf<Name extends OperationName> = z.input<(typeof OPERATIONS)[Name]['input']>;
export type InputOf<Name extends OperationName> = z.output<(typeof OPERATIONS)[Name]['input']>;
export type OutputOf<Name extends OperationName> = z.output<(typeof OPERATIONS)[Name]['output']>;

/** The operations that are MCP tools. */
export const TOOL_NAMES = [
  'cli_delegate',
  'cli_status',
  'cli_approve',
  'cli_respond',
  'cli_stop',
  'task',
  'task_status',
  'task_control',
  'task_flow',
  'task_command',
  'task_pilot',
  'pool',
] as const satisfies OperationName[];

export type ToolName = (typeof TOOL_NAMES)[number];
