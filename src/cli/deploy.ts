/** `headrace synth` and `headrace deploy`: they run the CDK app of infra/, and then CDK's own command. */
import { existsSync, readdirSync, statSync } from 'node:fs';
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Command } from 'commander';
import { placeOf, run } from './cdk-packages.ts';
import { type StackFlags, withStackFlags } from './stack-flags.ts';
import { print, tell, WrongCall } from './terminal.ts';

interface DeployFlags extends StackFlags {
  readonly profile?: string;
  readonly bootstrap?: boolean;
  readonly yes?: boolean;
}

const QUIET_FLAGS = ['--no-notices', '--no-version-reporting'];
const QUIET_VARIABLES = { CDK_DISABLE_CLI_TELEMETRY: 'true', CDK_DISABLE_VERSION_CHECK: 'true' };

const DEPLOY_EXAMPLES = `
The flags describe the whole deployment, so give them all again to change one.
Credentials and the region are found as the AWS CLI finds them.

Examples:
  headrace deploy --bootstrap
  headrace deploy --source s3://raw/orders --sink s3://lake/tables`;

const SYNTH_EXAMPLES = `
The first use fetches CDK with npm.

Examples:
  headrace synth --out cdk.out
  headrace synth --out cdk.out --source s3://raw/orders --memory 2048`;

export function addDeployCommands(headrace: Command, signal: AbortSignal): void {
  withStackFlags(headrace.command('deploy').description('deploy to AWS, or update a deployment'))
    .option('--profile <name>', 'the AWS profile to use')
    .option('--bootstrap', 'first prepare the account and region for CDK, as is needed once')
    .option('-y, --yes', 'do not ask before permissions are widened')
    .addHelpText('after', DEPLOY_EXAMPLES)
    .action((flags: DeployFlags) => deploy(flags, signal));

  withStackFlags(headrace.command('synth').description('write the CloudFormation template and its assets, without AWS'))
    .requiredOption('--out <folder>', 'where to write them')
    .addHelpText('after', SYNTH_EXAMPLES)
    .action(async ({ out, ...flags }: StackFlags & { out: string }) => {
      checkOut(out);
      await synth(resolve(out), flags, signal);
      await print(`${join(out, `${flags.name}.template.json`)}\n`);
    });
}

/** CDK writes a `manifest.json` and a `tree.json`, which must not replace someone's own. */
function checkOut(out: string): void {
  if (out === '') throw new WrongCall('--out is empty. Name a folder.');
  const stats = statSync(out, { throwIfNoEntry: false });
  if (!stats) return;
  if (!stats.isDirectory()) throw new WrongCall(`"${out}" is a file. Name a folder with --out.`);
  const clash = readdirSync(out).find((name) => name === 'manifest.json' || name === 'tree.json');
  if (clash && !existsSync(join(out, 'cdk.out'))) throw new WrongCall(`"${out}" has a ${clash}. Name another folder.`);
}

async function synth(folder: string, flags: StackFlags, signal: AbortSignal): Promise<void> {
  const app = fileURLToPath(new URL('../cdk/app.cjs', import.meta.url));
  const env = { ...process.env, HEADRACE_CDK: await placeOf(['aws-cdk-lib', 'constructs'], signal) };
  await run('Synthesis', process.execPath, [app, folder, JSON.stringify(flags)], { env, signal });
}

async function deploy({ profile, bootstrap, yes, ...flags }: DeployFlags, signal: AbortSignal): Promise<void> {
  if (!yes && !process.stdin.isTTY) throw new WrongCall('There is no terminal to approve permissions at. Add --yes.');
  const command = createRequire(await placeOf(['aws-cdk'], signal)).resolve('aws-cdk/bin/cdk');
  // CDK runs in a folder of its own, where it finds no cdk.json of the user's.
  const cwd = await mkdtemp(join(tmpdir(), 'headrace-deploy-'));
  const cdk = (verb: string, ...args: string[]) => {
    const common = ['--app', 'assembly', ...QUIET_FLAGS, ...(profile ? ['--profile', profile] : [])];
    const options = { cwd, env: { ...process.env, ...QUIET_VARIABLES }, signal };
    return run(`\`cdk ${verb}\``, process.execPath, [command, verb, ...common, ...args], options);
  };
  try {
    await synth(join(cwd, 'assembly'), flags, signal);
    if (bootstrap) await cdk('bootstrap');
    await cdk('deploy', '--outputs-file', 'outputs.json', '--require-approval', yes ? 'never' : 'broadening').catch(
      (error) => {
        if (!bootstrap && !signal.aborted) tell('The first deployment to an account and region needs --bootstrap.');
        throw error;
      },
    );
    const { Url, AdminToken } = JSON.parse(await readFile(join(cwd, 'outputs.json'), 'utf8'))[flags.name];
    const asked = [`--secret-id '${AdminToken}'`, ...(profile ? [`--profile '${profile}'`] : [])].join(' ');
    tell('To use it with `headrace sql`:');
    await print(`export HEADRACE_URL='${Url}'\n`);
    await print(
      `export HEADRACE_TOKEN=$(aws secretsmanager get-secret-value ${asked} --query SecretString --output text)\n`,
    );
  } finally {
    await rm(cwd, { recursive: true, force: true });
  }
}
