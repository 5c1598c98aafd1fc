/** Why a program or one of its options is held or denied. Each follows its name: "`curl` uses the network." */
export const WHY = {
  unknown: 'is not a command that the policy knows',
  unnamed: 'is not named as a test, build, lint or format task, and may do anything',
  network: 'uses the network',
  installs: 'installs or removes packages; use what is already installed',
  publishes: 'may push, publish or deploy',
  privilege: 'runs with or changes privileges',
  system: 'changes the machine, not just the workspace',
  services: 'reaches a database, container or cloud service',
  discards: 'can discard work',
  rewrites: 'moves branches or rewrites history; make a new commit instead',
  inline: 'runs inline code; put the code in a file in the workspace and run that',
  executes: 'can run another program',
  hiddenFiles: 'touches files that the command does not name',
  followsLinks: 'follows links, which may lead out of the workspace',
  secrets: 'can reveal credentials',
  configures: 'changes configuration',
  configuresGit: "changes git's configuration",
  login: 'needs one of your logins',
  skipsHooks: "skips the repository's hooks",
  kills: 'signals processes that may not be its own',
  lingers: 'can leave a process running',
  shell: 'changes how the shell reads later commands',
  zsh: 'means something else to zsh than to bash; quote it or write it out',
  agent: 'starts another agent outside the gate',
  destroys: 'can destroy the machine or its data',
  legate: "reaches for Legate's own state or approvals",
} as const;

export type Why = keyof typeof WHY;

/**
 * What becomes of a question when commands are confined.
 * `harmless`: the sandbox contains it. `unseen`: the same, but it could hide something from an ask or deny rule.
 * `held`: it is asked all the same. `leaves`: it cannot work inside.
 */
export type InSandbox = 'harmless' | 'unseen' | 'held' | 'leaves';

export const IN_SANDBOX: Record<Why, InSandbox> = {
  unknown: 'harmless',
  unnamed: 'harmless',
  installs: 'harmless',
  inline: 'harmless',
  configures: 'harmless',
  kills: 'harmless',
  lingers: 'harmless',
  executes: 'unseen',
  hiddenFiles: 'unseen',
  followsLinks: 'unseen',
  shell: 'unseen',
  zsh: 'held',
  discards: 'held',
  rewrites: 'held',
  secrets: 'held',
  skipsHooks: 'held',
  destroys: 'held',
  legate: 'held',
  network: 'leaves',
  publishes: 'leaves',
  privilege: 'leaves',
  system: 'leaves',
  services: 'leaves',
  configuresGit: 'leaves',
  login: 'leaves',
  agent: 'leaves',
};
