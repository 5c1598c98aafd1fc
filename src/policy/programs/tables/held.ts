import { quote } from '../../inquiry.ts';
import { WHY } from '../../reasons.ts';
import { table } from '../program.ts';
import { INSTALLS, INSTALLS_OUTSIDE, PUBLISHES, SERVICES, WORKS_INSIDE } from './kinds.ts';

/** Anything unlisted is held too. These entries give the reason, and the few denials. */
export const HELD = table({
  'mkfs mke2fs mkswap wipefs blkdiscard fdisk sfdisk sgdisk parted': { deny: 'destroys' },
  'kill pkill killall': {
    hold: 'kills',
    check: ({ inquiry, name, args }) => {
      const subject = quote([name, ...args].join(' '));
      if (name === 'kill' && args.length > 1 && args.at(-1) === '-1') inquiry.deny(`${subject} ends every process.`);
      if (args.some((word) => /\blegate\b/i.test(word))) inquiry.deny(`${subject} ${WHY.legate}.`);
    },
  },
  'fuser skill xkill renice': { hold: 'kills' },
  [`apt apt-get aptitude dpkg yum dnf rpm apk pacman zypper brew port snap flatpak nix nix-env nix-shell winget choco
    scoop easy_install sdk cpan cpanm luarocks`]: INSTALLS_OUTSIDE,
  'uvx pod conan vcpkg': INSTALLS,
  pipx: { ...INSTALLS, confined: { heldWords: [/^(install|uninstall|upgrade|inject|ensurepath)$/, 'system'] } },
  [`vercel netlify wrangler fly flyctl heroku firebase serverless sls cdk sam pulumi goreleaser semantic-release release-it
    np gh-pages vsce fastlane cap kamal flit eas surge`]: PUBLISHES,
  changeset: { ...PUBLISHES, confined: { ...WORKS_INSIDE, heldWords: [/^publish$/, 'publishes'] } },
  helm: {
    ...SERVICES,
    confined: { hold: undefined, commands: table({ 'lint template package': WORKS_INSIDE, '*': SERVICES }) },
  },
  'sqlite3 kustomize': { ...SERVICES, confined: WORKS_INSIDE },
  [`docker docker-compose podman nerdctl kubectl oc minikube kind vagrant ansible ansible-playbook packer
    aws gcloud gsutil az doctl supabase stripe knex sequelize typeorm flyway liquibase`]: SERVICES,
  [`systemctl service launchctl shutdown reboot halt poweroff mount umount sysctl modprobe iptables nft ufw ip ifconfig
    crontab at diskutil defaults open xdg-open osascript pbcopy xclip`]: { hold: 'system' },
  'passwd useradd userdel usermod adduser groupadd visudo chsh newgrp nsenter unshare': { hold: 'privilege' },
  'gpg ssh-add ssh-agent security secret-tool pass op vault': { hold: 'secrets', confined: { hold: 'login' } },
  'openssl ssh-keygen keytool history envsubst': { hold: 'secrets', confined: WORKS_INSIDE },
  pbpaste: { hold: 'secrets', confined: { hold: 'system' } },
  // These talk to a server of their own, through a socket that the sandbox blocks.
  'tmux screen pm2': { hold: 'lingers', confined: { hold: 'system' } },
  'disown nodemon': { hold: 'lingers' },
  'vi vim nvim ex ed nano emacs code gdb lldb expect man direnv dotenv entr': { hold: 'executes' },
  'pwsh powershell fish csh tcsh irb ipython jshell kotlin scala groovy R tclsh': { hold: 'inline' },
  'claude codex gemini opencode aider cursor-agent copilot goose amp qwen': { hold: 'agent' },
});
