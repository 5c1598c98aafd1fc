import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import { addCommand } from '../options.ts';
import type { JsonOption } from '../output.ts';

export function addPolicyCommands(program: Command, { home }: Client): void {
  addCommand(
    program.command('policy').description('ask what the policy says'),
    'check [command]',
    "explain a command's verdict; it is never run",
    'policy check "git push origin main"',
    'policy check --json --workspace ~/src/shop < commands.jsonl',
  )
    .option('--workspace <folder>', 'the folder that it would run in', '.')
    .action(async (command: string | undefined, options: JsonOption & { workspace: string }) => {
      const { checkPolicy } = await import('../policy-check.ts');
      await checkPolicy(command, options, home);
    });
}
