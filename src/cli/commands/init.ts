import { existsSync, writeFileSync } from 'node:fs';
import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import { makePrivateFolder } from '../../config/home.ts';
import { CONFIG_TEMPLATE } from '../../config/template.ts';
import { addCommand } from '../options.ts';
import { type JsonOption, show } from '../output.ts';

export function addInitCommand(program: Command, { home }: Client): void {
  addCommand(program, 'init', 'write a commented config, unless there is one', 'init').action((options: JsonOption) => {
    const created = !existsSync(home.config);
    makePrivateFolder(home.root);
    if (created) writeFileSync(home.config, CONFIG_TEMPLATE, { mode: 0o600, flag: 'wx' });
    show(
      options,
      { path: home.config, created },
      created ? `Wrote ${home.config}.` : `${home.config} is already there, and was left as it is.`,
    );
  });
}
