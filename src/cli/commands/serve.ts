import { type Command, InvalidArgumentError } from 'commander';
import type { Client } from '../../client/client.ts';
import { addCommand } from '../options.ts';
import type { ServeOptions } from '../serving.ts';

export function addServeCommands(program: Command, client: Client): void {
  withAddress(addCommand(program, 'serve', 'open the HTTP API and the page', 'serve', 'serve --port 9000')).action(
    async (options: ServeOptions) => (await import('../serving.ts')).serve(options, client),
  );

  withAddress(addCommand(program, 'ui', 'open the page in a browser, signed in', 'ui', 'ui --no-open'))
    .option('--no-open', 'only print the link')
    .action(async (options: ServeOptions & { open: boolean }) =>
      (await import('../serving.ts')).openPage(options, client),
    );
}

function withAddress(command: Command): Command {
  return command
    .option('--port <number>', 'default 8484; 0 picks a free one', toPort)
    .option('--host <address>', 'default 127.0.0.1');
}

function toPort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError('Give a port from 0 to 65535.');
}
