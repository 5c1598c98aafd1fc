import { LIMITS } from '../core/limits.ts';

/** What `legate init` writes. Every setting is commented out; those with a default show it. */
export const CONFIG_TEMPLATE = `## Legate's settings. Take the "# " off a line to use it. Changes apply to the next call.

## The agent for calls that name none. Otherwise the first one installed.
# default_agent = "claude"

## Who takes a task over when its agent is at a usage limit, out of credit or down: agent or agent:model.
# fallback = ["codex", "claude:sonnet"]

## Tasks at once, across all hosts. The pool can be scaled between the two.
# max_workers = ${LIMITS.maxWorkers}
# min_workers = 1

## What all tasks together may spend, in US dollars. 0 is no cap.
# pool_budget_usd = 0

## Lets calls use permission_mode "bypass", in which everything that is not denied runs.
# allow_bypass = false

## Your own rules. The strictest match wins, and no call can override a deny.
# [policy]
# allow = ["docker compose ps"]
# ask = ["git commit *"]
# deny = ["git push *"]

## Confines each command and check, so that everyday work needs no approval. A project can have its own "sandbox".
## The usual package registries are reachable beside allowed_domains, unless registries = false.
# [sandbox]
# mode = "off"
# allowed_domains = ["api.example.com", "localhost:5432"]
# registries = true
# writable = ["~/.cache/my-tool"]
# readable = ["~/.aws/config"]
# variables = ["STRIPE_TEST_KEY"]
# unix_sockets = false

## Who reviews held actions, judges criteria and routes flows. Otherwise the task's own agent and model.
# [reviewer]
# agent = "claude"
# model = "haiku"

## Where an agent is, its default model and effort, and the models that agent "auto" may pick.
# [agents.claude]
# command = ["~/.local/bin/claude"]
# model = "sonnet"
# effort = "high"
# models = ["haiku", "sonnet", "opus"]
## At most this many of its tasks run at once.
# max_running = 2

## Any other agent: protocol "acp", or "exec" for a one-shot command (bypass mode only).
# [agents.mine]
# protocol = "acp"
# command = ["node", "/path/to/agent.mjs"]

## US dollars for a million tokens, by model or agent. A budget needs it where the agent reports no cost.
# [prices."my-model"]
# input = 1.25
# cached_input = 0.125
# output = 10

## Names for folders. A new worktree gets the installed dependencies (unless dependencies = false)
## and the files in copy. Then setup runs there.
# [projects]
# blog = "~/src/blog"
# shop = { path = "~/src/shop", setup = "npm run build", copy = [".env"] }

## How tmux is run. pilot_command is for pilots alone, and may reach into a container.
# [tmux]
# command = ["tmux"]
# pilot_command = ["docker", "exec", "box", "tmux"]

## For "legate serve": other pages that may call the API, and other names that it may be reached by.
# [http]
# allowed_origins = ["http://localhost:3000"]
# allowed_hosts = ["box.example.net"]
# tasks_per_minute = ${LIMITS.httpStartsPerMinute}

## Commands that POST /api/scripts/NAME runs.
# [scripts]
# deploy = { command = "npm run deploy", cwd = "~/src/shop" }

## Other machines. Whoever can write to this database can run commands on every worker.
## url can also be LEGATE_CLUSTER_URL. The other settings are for "legate worker".
# [cluster]
# url = "postgres://legate@db.example.com/legate?sslmode=verify-full"
# machine = "build-1"
# max_permission_mode = "auto"
# lost_seconds = ${LIMITS.clusterLostSeconds}
# poll_seconds = ${LIMITS.clusterPollSeconds}

# [limits]
# live_sessions = ${LIMITS.liveSessions}
# silent_seconds = ${LIMITS.silentSeconds}
# stall_seconds = ${LIMITS.stallSeconds}
# release_idle_seconds = ${LIMITS.releaseIdleSeconds}
# daemon_idle_seconds = ${LIMITS.daemonIdleSeconds}
# retry_backoff_seconds = ${LIMITS.retryBackoffSeconds}
# rate_limit_pause_seconds = ${LIMITS.rateLimitPauseSeconds}
# outage_seconds = ${LIMITS.outageSeconds}
# log_retention_days = ${LIMITS.logRetentionDays}
`;
