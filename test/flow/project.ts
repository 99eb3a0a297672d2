/** A project whose files lie in memory, run against the system in memory. Its folder is the working directory. */
import { HeadraceError } from '../../src/errors.ts';
import { mappingStatements } from '../../src/flow/inspect.ts';
import { Lifecycle } from '../../src/flow/lifecycle.ts';
import { planOf } from '../../src/flow/plan.ts';
import { Server } from '../../src/flow/server.ts';
import { TOKEN, World } from '../simulation/world.ts';

const FLAGS = { force: false, lifecycle: true, keepGoing: false, dryRun: false, dirty: [], jobs: 1 };

export class Project {
  readonly files: Record<string, string>;
  readonly env: Record<string, string> = {};
  /** What the last run said, and what it sent. */
  said = '';
  sent: string[] = [];
  lifecycle: Lifecycle;

  constructor(
    files: string | Record<string, string>,
    readonly world = new World(),
  ) {
    this.files = typeof files === 'string' ? { 'project.yml': `name: p\n${files}` } : files;
  }

  edit(from: string, to: string) {
    if (!this.files['project.yml'].includes(from)) throw new Error(`The project has no "${from}".`);
    this.files['project.yml'] = this.files['project.yml'].replace(from, to);
  }

  plan({ args = {}, define = {}, conf = {}, ...call } = {}) {
    const files = new Map(Object.entries(this.files).map(([name, text]) => [`/data/${name}`, text]));
    const host = {
      directory: '/data',
      getenv: (name) => this.env[name],
      async read(path) {
        if (files.has(path)) return files.get(path);
        throw new HeadraceError('NOT_FOUND', `Cannot read "${path}".`);
      },
      async list(path) {
        const below = [...files.keys()].filter((name) => name.startsWith(`${path}/`));
        return below.length > 0 ? below.map((name) => name.slice(path.length + 1).split('/')[0]) : undefined;
      },
    };
    const given = {
      args: new Map(Object.entries(args)),
      environment: Object.entries(define),
      config: Object.entries(conf),
    };
    const usual = { path: '.', group: 'job', name: 'main', profiles: [], only: [], argumentsNeeded: true };
    return planOf({ ...usual, ...given, ...call }, host, this.world.config.workingDirectory);
  }

  /** The lines of its ProjectError, or none. */
  problems(call = {}) {
    return this.plan(call).then(
      () => [],
      (error) => error.message.split('\n').slice(error.message.includes('\n') ? 1 : 0),
    );
  }

  server() {
    const fetch = (url, init) => {
      if (init.body) this.sent.push(JSON.parse(init.body).sql);
      return this.world.request(new URL(url).pathname, init);
    };
    return new Server({
      url: 'http://localhost',
      token: TOKEN,
      fetch,
      onWarning: (text) => this.say(`Warning: ${text}`),
    });
  }

  /** Gives the outcome. */
  async attempt(verb, options = {}) {
    [this.said, this.sent] = ['', []];
    this.lifecycle = new Lifecycle(await this.plan(options), this.server(), { ...FLAGS, ...options }, (text) =>
      this.say(text),
    );
    return this.lifecycle.run(verb);
  }

  /** Gives what it said. */
  async run(verb, options = {}) {
    if ((await this.attempt(verb, options)) !== 'success') throw new Error(this.said);
    return this.said;
  }

  async rows(name: string, options = {}) {
    const plan = await this.plan({ ...options, group: 'mapping', name });
    return this.world.sql(await mappingStatements(plan, 'show', 100_000, this.server()));
  }

  /** The rows of the Delta table in a folder. */
  async delta(folder: string, clauses = 'ORDER BY 1') {
    await this.world.sql(`CREATE TABLE peek USING delta LOCATION '${folder}'`);
    return this.world.sql(`SELECT * FROM peek ${clauses}`).finally(() => this.world.sql('DROP TABLE peek'));
  }

  /** Those that a reader would read. */
  dataFiles(folder: string) {
    return this.world.urls(`${folder}/`).filter((url) => !/\/[._]/.test(url));
  }

  private say(text: string) {
    this.said += `${text}\n`;
  }
}
