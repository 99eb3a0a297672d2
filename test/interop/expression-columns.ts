/** The columns that random expressions read: edge values of each type, sorted into the kinds that forms ask for. */

const bare = (text) => text.split(/\s*;\s*/);
const quoted = (text) => text.split(';').map((each) => `'${each}'`);

const TIMES = quoted(
  '1970-01-01;1969-12-31 23:59:59.999999;2020-02-29 12:00:00.5;2021-01-31 23:00:01;2021-03-14 09:30:00;' +
    '2021-03-13 10:30:00;2021-03-14 02:30:00;2021-11-07 09:30:00;2021-11-07 01:30:00;2021-04-03 15:15:00;' +
    '2024-12-30 08:15:30.123456;1900-03-01 06:07:08;9000-12-31 23:59:59',
);

/** Each is a name, its kind, its type, and its values as SQL. NULL is added to them. */
// biome-ignore format: a table
export const COLUMNS = [
  ['bool', 'bool', 'BOOLEAN', bare('true; false')],
  ['tiny', 'int', 'TINYINT', bare('0; 1; -1; 5; 127; -128')],
  ['short', 'int', 'SMALLINT', bare('0; 2; -3; 300; 32767; -32768')],
  ['int', 'int', 'INT', bare('0; 1; -1; 25; -35; 65536; 2147483647; -2147483648')],
  ['long', 'long', 'BIGINT', bare('0; -1; 65; 4294967296; 1517668362; 9007199254740993; 9223372036854775807; -9223372036854775808')],
  ['float', 'real', 'FLOAT', quoted('0;-0.0;0.1;-2.5;3;16777216;3.4028235E38;NaN;Inf;-Inf')],
  ['double', 'real', 'DOUBLE', quoted('0;-0.0;0.5;-2.5;2.675;1;1234567.125;1e-7;1e300;NaN;Inf;-Inf')],
  ['money', 'decimal', 'DECIMAL(8,2)', bare('0; 2.5; -2.55; 15; 999999.99; -0.01; 1')],
  ['whole', 'decimal', 'DECIMAL(20,0)', bare('0; -1; 7; 9223372036854775808; 99999999999999999999')],
  ['wide', 'decimal', 'DECIMAL(38,18)', bare('0; -1.5; 128; 0.000000000000000001; 12345678901234567890.123456789012345678')],
  ['text', 'text', 'STRING', quoted(String.raw`;a; Héllo wörld ;日本語😀;aaa,b,,a;ßx ǆ ÉA;ab 12\n;a%_;-fF;true;N`)],
  ['digits', 'text', 'STRING', quoted('0;1;-1; 12 ;+7;2.5;-.5;1e3;1.;300;2147483648;9223372036854775808;NaN;-Infinity;1d;0x1F')],
  ['when', 'text', 'STRING', [...TIMES, ...quoted('2021-02-30;2021-1-2;2021;2021-06-01T12:00:00Z;2021-06-01 1:2:3+05:30')]],
  ['json', 'json', 'STRING', quoted('{};[1,null,3];{"a":1,"b":"x"};{"a":{"b":[1,2.50]}};{"a":"7","b":null};{"a":;[{"a":2}]')],
  ['bytes', 'binary', 'BINARY', bare("X''; X'61'; X'3132'; X'C3A9'; X'0041'")],
  ['date', 'date', 'DATE', [...TIMES, "'0001-01-01'", "'1582-10-10'"]],
  ['stamp', 'stamp', 'TIMESTAMP', TIMES],
  ['clock', 'stamp', 'TIMESTAMP_NTZ', TIMES],
  ['months', 'months', 'INTERVAL YEAR TO MONTH', quoted('0-0;0-1;-0-1;1-1;-2-11;100-0')],
  ['years', 'months', 'INTERVAL YEAR', quoted('0;1;-4')],
  ['span', 'span', 'INTERVAL DAY TO SECOND', quoted('0 0:0:0;0 0:0:0.000001;-0 23:59:59.5;1 0:0:0;-1 2:3:4.5;400 12:0:0')],
  ['days', 'span', 'INTERVAL DAY', quoted('0;1;-1;366')],
  ['minutes', 'span', 'INTERVAL HOUR TO MINUTE', quoted('0:0;1:30;-0:1;25:00')],
  ['ints', 'array', 'ARRAY<INT>', bare('array(); array(1); array(NULL); array(3, 1, 2, 1); array(2, NULL, 0, NULL, -1)')],
  ['reals', 'array', 'ARRAY<DOUBLE>', bare("array(); array('NaN', '1', 'NaN'); array(1.5, NULL, -2)")],
  ['words', 'array', 'ARRAY<STRING>', bare("array(); array(''); array('b', 'é', 'a', 'b'); array(NULL, '1', NULL, 'a')")],
  ['map', 'map', 'MAP<STRING, INT>', bare("map(); map('a', 1); map('b', NULL, 'é', 3, '', 0)")],
  ['pair', 'struct', 'STRUCT<a: INT, b: STRING>', bare("(1, 'a'); (1, NULL); (NULL, ''); (-2, '3')")],
  // Sizes, places and words with a meaning: any other value would only fill memory, or be refused in every row.
  ['few', 'few', 'INT', bare('0; 1; 2; 3; -1; -2; 7; 16')],
  ['place', 'place', 'INT', bare('1; 2; 3; -1; -2; 9')],
  ['part', 'part', 'STRING', quoted(';a;,;aa;ö;😀; ;l;1')],
  ['level', 'level', 'STRING', quoted('year;quarter;mm;Week;day;hour;minute;second;millisecond;x')],
  ['zone', 'zone', 'STRING', quoted('UTC;Europe/Paris;America/New_York;+05:30;GMT-8')],
];

/** Kinds that stand for any of several. */
export const UNIONS = {
  integer: ['int', 'int', 'long'],
  number: ['int', 'long', 'real', 'decimal', 'decimal'],
  time: ['date', 'stamp', 'stamp'],
  interval: ['months', 'span'],
  scalar: ['bool', 'int', 'long', 'real', 'decimal', 'text', 'text', 'binary', 'date', 'stamp', 'months', 'span'],
  any: [
    'bool',
    'int',
    'long',
    'real',
    'decimal',
    'text',
    'binary',
    'date',
    'stamp',
    'months',
    'span',
    'array',
    'map',
    'struct',
  ],
};
