import { copyFileSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Cores } from './machine.ts';
import { type Options, PEERS, type Peer, TUNED_PEERS, type TunedPeer } from './options.ts';
import { BUN, COMPILED, PROFILE_IN_PROGRESS, PROFILES } from './places.ts';
import type { Prepared } from './prepare.ts';
import { profile } from './profile.ts';
import { OURS, Report } from './report.ts';
import { measure } from './rounds.ts';
import type { Scenario } from './scenario.ts';
import { type Launch, Server } from './server.ts';
import { visit } from './visitor.ts';
import type { Sample } from './wrk.ts';

/** Our app as generated, with 500 more routes, over the large table, or from another commit; or a peer. */
export type ServerId = 'ours' | 'routes' | 'million' | 'baseline' | Peer | TunedPeer;

const NAMES = { ...PEERS, ...TUNED_PEERS };
const isPeer = (id: ServerId): id is Peer | TunedPeer => id in NAMES;

/** The servers of one run, each started when a row first needs it, and the report that the rows write. */
export class Testbed {
  readonly options: Options;
  readonly prepared: Prepared;
  readonly report = new Report();
  readonly #cores: Cores;
  readonly #servers = new Map<ServerId, Server>();

  constructor(options: Options, prepared: Prepared, cores: Cores) {
    this.options = options;
    this.prepared = prepared;
    this.#cores = cores;
    if (!options.profile) return;
    mkdirSync(PROFILES, { recursive: true });
    rmSync(PROFILE_IN_PROGRESS, { force: true });
  }

  /** How to start a server, on a copy of the database that is its own. */
  launch(id: ServerId): Launch {
    const { app, site, scratch, databases } = this.prepared;
    const database = join(scratch, `${id}.db`);
    for (const suffix of ['-wal', '-shm']) rmSync(database + suffix, { force: true });
    copyFileSync(id === 'million' ? databases.large() : databases.small(), database);
    const common = { core: this.#cores.server, database, log: join(scratch, `${id}.log`) };
    const program = id === 'elysia' ? BUN : undefined;
    if (isPeer(id))
      return { ...common, name: NAMES[id], cwd: site, program, args: [join(COMPILED, `${id}.js`)] };
    const { baseline = '' } = this.options;
    if (id === 'baseline')
      return { ...common, name: 'the baseline', cwd: baseline, args: ['dist/server.js'] };
    const env = { BENCH_ROUTES: id === 'routes' ? '500' : '0', BENCH_PROFILE: PROFILE_IN_PROGRESS };
    return { ...common, name: OURS, cwd: app, args: ['dist/server.js'], env };
  }

  /** Starts a server that is not running. `env` may give it another database. */
  async start(id: ServerId, env: Record<string, string> = {}): Promise<Server> {
    const launch = this.launch(id);
    if (this.options.profile && !isPeer(id))
      launch.args.unshift('--import', pathToFileURL(join(COMPILED, 'profiler.js')).href);
    const server = await Server.start({ ...launch, env: { ...launch.env, ...env } });
    this.#servers.set(id, server);
    return server;
  }

  /** A server of the notes, with a visitor. */
  async server(id: ServerId): Promise<Server> {
    let server = this.#servers.get(id);
    if (server) return server;
    server = await this.start(id);
    await visit(server);
    return server;
  }

  /** Ours, then the chosen peers. */
  async everyServer(): Promise<Server[]> {
    const servers = [await this.server('ours')];
    for (const peer of this.options.servers) servers.push(await this.server(peer));
    return servers;
  }

  measure(scenarios: Scenario[], rounds = 9): Promise<Map<string, Sample[]>> {
    return measure(scenarios, this.options.rounds ?? rounds);
  }

  async profile(scenario: Scenario | undefined): Promise<void> {
    if (this.options.profile && scenario) this.report.note(await profile(scenario));
  }

  async stopAll(): Promise<void> {
    await Promise.all([...this.#servers.values()].map((server) => server.stop()));
    this.#servers.clear();
  }
}
