/** What the `format` option calls each file format. They stand apart, so that checking a name loads no decoder. */
export const FORMAT_NAMES = ['csv', 'json', 'debezium-json', 'text', 'parquet'] as const;

export type FormatName = (typeof FORMAT_NAMES)[number];
