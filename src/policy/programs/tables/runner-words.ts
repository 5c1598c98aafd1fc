import type { HeldWords } from '../program.ts';

/** Arguments that mean the same to any tool that runs project code, whether or not its entry lists them. */
export const RUNNER_WORDS: HeldWords[] = [
  [/^(--?|-[PD])(publish|deploy|push|upload|coveralls)|^[-/](t|target):(\w+;)*publish/i, 'publishes'],
  [
    /^--(\w+\.)?(script-?shell|node-?options|exec|cmd|command|on-?(start|end|success|failure|error)|runtool|npm-path)(=|$)/i,
    'executes',
  ],
  // These reach a JVM, a C compiler or MSBuild through the options of whatever starts it.
  [/-XX:On|-agentlib|(^|[\s=,])-(wrapper|fplugin)\b|BuildEvent=/, 'executes'],
  [/^--open(-app(-name)?|-target)?(=|$)/, 'system', 'harmless'],
  // A hosted test service, or a JVM property that names a server.
  [/^--(browserstack|sauce)|^-[DP][\w.-]{0,80}(url|uri|host|endpoint)=/i, 'network', 'harmless'],
  // A debugger runs what it reads from its input.
  [/^--i?pdb/, 'inline'],
  [/(^|=)(0\.0\.0\.0|\[::\])(:\d+)?$/, 'network', 'harmless'],
];
