import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import { addCommand } from '../options.ts';
import type { CheckOptions } from '../policy-check.ts';

export function addPolicyCommands(program: Command, { home }: Client): void {
  addCommand(
    program.command('policy').description('ask what the policy says'),
    'check [command]',
    "explain a command's verdict; it is never run",
    'policy check "git push origin main"',
    'policy check --sandbox "npm install"',
    'policy check --json --workspace ~/src/shop < commands.jsonl',
  )
    .option('--workspace <folder>', 'the folder that it would run in', '.')
    .option('--sandbox', 'judge it as confined, with the [sandbox] settings')
    .action(async (command: string | undefined, options: CheckOptions) => {
      const { checkPolicy } = await import('../policy-check.ts');
      await checkPolicy(command, options, home);
    });
}
