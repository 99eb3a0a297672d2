/** The reply of `GET /v1/console`. Times are milliseconds since 1970, by the server's clock. */

export interface Overview {
  readonly version: string;
  readonly now: number;
  readonly readOnly: boolean;
  readonly streams: readonly StreamOverview[];
  readonly tables: readonly TableOverview[];
  readonly views: readonly { readonly name: string; readonly query: string }[];
}

export interface TableOverview {
  readonly name: string;
  readonly kind: 'managed' | 'external';
  readonly format: string;
}

export interface StreamOverview {
  readonly name: string;
  readonly status: 'Started' | 'Stopped' | 'Finished' | 'Failed';
  readonly startedAt: number;
  readonly trigger: string;
  readonly intervalMs?: number;
  readonly sources: readonly string[];
  readonly joined: readonly string[];
  readonly sink: string;
  readonly error: string | null;
  readonly lagSeconds: number;
  readonly dollarsPerMonth: number;
  readonly outputRows: number;
  readonly badRecords: number;
  /** Oldest first. */
  readonly recent: readonly BatchOverview[];
}

export interface BatchOverview {
  readonly batch: number;
  readonly startedAt: number;
  readonly milliseconds: number;
  readonly inputRows: number;
  readonly outputRows: number;
  readonly badRecords: number;
}
