import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import type { InstallOptions } from '../install/install.ts';
import { addCommand } from '../options.ts';
import { type JsonOption, show } from '../output.ts';

export function addSetUpCommands(program: Command, client: Client): void {
  const { home } = client;

  addCommand(
    program,
    'install [host]',
    'register Legate with a host agent',
    'install claude',
    'install claude --plugin',
    'install codex --wake --dry-run',
    'install gemini --undo',
    'install --print',
  )
    .addHelpText('after', '\nHosts: claude, codex, gemini, opencode, copilot.')
    .option('--plugin', 'add a skill and commands too; with --undo, remove only those')
    .option('--wake', 'codex: wake it with a message when work ends or needs it')
    .option('--no-wake', 'codex: have it wait in its calls')
    .option('--dry-run', 'show the steps and change nothing')
    .option('--undo', 'remove Legate from the host')
    .option('--print', 'print the JSON for any other host')
    .action(async (host: string | undefined, options: InstallOptions) => {
      const { install } = await import('../install/install.ts');
      await install(host, options, home);
    });

  addCommand(program, 'doctor', 'check the set-up and each agent, at no cost', 'doctor').action(
    async (options: JsonOption) => {
      const { doctor } = await import('../doctor/doctor.ts');
      await doctor(options, client);
    },
  );

  addCommand(program, 'init', 'write a commented config, unless there is one', 'init').action(
    async (options: JsonOption) => {
      const { writeFirstConfig } = await import('../first-config.ts');
      const written = existsSync(home.config) ? undefined : await writeFirstConfig(home);
      show(
        options,
        { path: home.config, created: written !== undefined, sandbox: written?.sandbox },
        written?.text ?? `${home.config} is already there, and was left as it is.`,
      );
    },
  );
}
