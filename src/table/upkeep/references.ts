/** The URLs of the files that a snapshot or a commit needs. */
import { pMapIterable } from 'p-map';
import type { AddFile, RemoveFile } from '../actions.ts';
import { changeFilesOf } from '../change-writer.ts';
import { dataFileUrl, deletionVectorUrl } from '../file-paths.ts';
import type { Commit } from '../log.ts';
import { rememberedFiles } from '../merge/delete-memory.ts';
import { type LogHead, readCommits, type Snapshot } from '../snapshot.ts';
import { checkTime, type Job } from './bounds.ts';
import { versionsBetween } from './late-writers.ts';

export function urlsOf(location: string, { path, deletionVector }: AddFile | RemoveFile): string[] {
  const vector = deletionVectorUrl(location, deletionVector);
  return [dataFileUrl(location, path), ...(vector ? [vector] : [])];
}

export async function neededBySnapshot({ platform, location }: Job, snapshot: Snapshot): Promise<string[]> {
  const remembered = await rememberedFiles(platform.objects, location, snapshot);
  return [...snapshot.files.flatMap((add) => urlsOf(location, add)), ...remembered];
}

/** A file whose rows it removes counts too: that is read to tell its changes. */
async function neededByCommit({ platform, location }: Job, head: LogHead, commit: Commit): Promise<string[]> {
  const files = commit.actions.flatMap(({ add, remove }) => add ?? (remove?.dataChange ? remove : []));
  const transactions = commit.actions.flatMap(({ txn }) => txn ?? []);
  const remembered = await rememberedFiles(platform.objects, location, { ...head, transactions });
  return [...files.flatMap((file) => urlsOf(location, file)), ...changeFilesOf(location, commit), ...remembered];
}

/** Of each version from `first` up to but not including `end`, in order. `head` is any head of the table. */
export function neededByCommits(job: Job, head: LogHead, first: number, end: number) {
  const look = async (commit: Commit) => {
    checkTime(job);
    return { commit, urls: await neededByCommit(job, head, commit) };
  };
  const commits = readCommits(job.platform.objects, job.location, versionsBetween(first, end));
  return pMapIterable(commits, look, { concurrency: 4 });
}
