/** Calls of date, collection, JSON and CSV functions to compare with Spark, laid out as in function-calls.ts. */

const quoted = (...texts) => texts.map((text) => `'${text.replaceAll('\\', '\\\\').replaceAll("'", "\\'")}'`);
const strings = (...texts) => ({ type: 'STRING', values: quoted(...texts) });
const each = (names, args) => names.split(' ').map((name) => `${name}(${args})`);

// biome-ignore format: a list of values
const TIMES = quoted(
  '1970-01-01', '1969-12-31 23:59:59.999999', '2020-02-29 12:00:00.5', '2021-01-03 00:30:00', '2021-01-31 23:00:01',
  '2021-03-28 01:30:00', '2021-03-28 02:30:00', '2021-10-31 02:30:00', '2021-02-28 09:15:30.123456', '2024-12-30',
  '1900-03-01 06:07:08', '9000-12-31 23:59:59',
);

// biome-ignore format: lists of values
export const KINDS = {
  day: { type: 'DATE', values: [...TIMES, "'0001-01-01'", "'1582-10-10'"] },
  moment: { type: 'TIMESTAMP', values: TIMES },
  wallclock: { type: 'TIMESTAMP_NTZ', values: TIMES },
  timetext: { type: 'STRING', values: [...TIMES, ...quoted('', 'x', '2021-02-30', '2021-1-2', '2021-01-02 ')] },
  datetext: strings('03/02/2018', '3/2/2018', '31/02/2018', '3 feb 18 2:05 PM', '20180203', '2018-02-03T23:10:00-05:00', ''),
  datepattern: strings('dd/MM/yyyy', 'd/M/y', 'd MMM yy h:mm a', 'yyyyMMdd', "yyyy-MM-dd'T'HH:mm:ssXXX"),
  shift: { type: 'INT', values: ['0', '1', '-1', '2', '3', '12', '-13', '31', '60', '400'] },
  place: { type: 'INT', values: ['1', '-1', '2', '-2', '3', '-4', '9'] },
  few: { type: 'INT', values: ['0', '1', '2', '5'] },
  epoch: { type: 'BIGINT', values: ['0', '-1', '1517668362', '-2208988801', '99999999999'] },
  secs: { type: 'DECIMAL(8,6)', values: ['0', '30.5', '59.999999', '60', '60.5', '-1'] },
  zone: strings('UTC', 'Europe/Paris', 'America/New_York', 'Asia/Kolkata', '+05:30', 'GMT-8', 'PST', 'Australia/Lord_Howe'),
  level: strings('year', 'YY', 'quarter', 'mm', 'Week', 'day', 'hour', 'minute', 'second', 'millisecond', 'microsecond', 'x'),
  dayword: strings('MO', 'tue', 'Sunday', 'th', 'x', 'satur'),
  ints: { type: 'ARRAY<INT>', values: ['array()', 'array(1)', 'array(NULL)', 'array(3, 1, 2, 1)', 'array(2, NULL, 0, NULL, 5)'] },
  reals: { type: 'ARRAY<DOUBLE>', values: ['array()', "array('NaN', '1', 'NaN')", 'array(1.5, NULL, -2)'] },
  letters: { type: 'ARRAY<STRING>', values: ['array()', "array('')", "array('b', 'é', 'a', 'b')", "array(NULL, 'a', NULL, 'c')"] },
  letter: strings('', 'a', 'b', 'é'),
  grid: { type: 'ARRAY<ARRAY<INT>>', values: ['array()', 'array(array(1, 2), array(), array(NULL), array(1, 2))', 'array(array(1), NULL)'] },
  entries: { type: 'ARRAY<STRUCT<k: INT, v: STRING>>', values: ['array()', "array((2, 'b'), (1, NULL))", "array((1, 'a'), NULL)"] },
  dictionary: { type: 'MAP<STRING, INT>', values: ['map()', "map('a', 1)", "map('b', NULL, 'é', 3, '', 0)"] },
  pairs: strings('', 'a', 'a:1,b:2', 'a:1:2,b,', 'a=1|b=2'),
  json: strings(
    '', ' ', 'null', '1', '"a"', '{', '{"a":1,', '{}', '[]', '{"a":1} x', '{"a":null,"A":2}', '{"a":"1","b":"x\\n\\u00e9\\u001f\\/😀"}',
    '{ "a" : 1.50, "b" : [1, 2e3, null, {"c": -0}] }', "{'a':2,'b':'it\\'s \"x\"'}", '{"a":{"b":{"c":true}},"b":{"c":"x","d":2}}',
    '[{"a":1},{"a":"x","b":[1]},{"b":[2,3]}]', '[[1,2],[3,[4]],[]]', '[1,null,3]', '{"\\u0061":300,"b":[1,2]}', '{"b":"two\nlines"}',
    '{"a":12345678901,"b":"2018-02-03 14:32:42.5"}', '{"a":"NaN","b":"AQI="}', '[{"a":["x"]}]', '{"a":true,"b":"1,000.55"}',
  ),
  path: strings('$', '$.a', '$.b', "$['a']", '$.a.b', '$.b[1]', '$.b[*]', '$[0]', '$[*]', '$[*].a', '$[*].b[*]', '$[*][*]', '$[1][*]', '$[*][0]', '$.*', 'a', '$.', '$.b[3].c'),
  csv: strings('', '1', '1,a,2.5', '1,a,2.5,x', 'x,,y', ' 1, a , 2', '2,"a,b",1e3', '3,"",NaN', '4,"a\\"b",-0', '5;x', 'true,2018-02-03,"1,000"'),
};

const INTERVALS = [
  '1 YEAR',
  "'-13' MONTH",
  "'1-2' YEAR TO MONTH",
  "'1 hour 30 minutes'",
  '-1.5 SECONDS',
  '1 DAY 2 HOURS',
];
const UNITS = 'YEAR QUARTER MONTH WEEK DAY HOUR SECOND MILLISECOND MICROSECOND'.split(' ');
const FIELDS = 'YEAR YEAROFWEEK QTR MON WEEK DAY DOW DOW_ISO DOY HOUR MINUTE SECOND'.split(' ');
const SCALARS = 'TINYINT BIGINT DOUBLE BOOLEAN STRING BINARY DATE TIMESTAMP TIMESTAMP_NTZ DECIMAL(8,1)'.split(' ');

// biome-ignore format: a list of calls
export const CALLS = [
  ...each('quarter weekofyear dayofmonth dayofweek weekday dayofyear dayname monthname last_day unix_date', '$day'),
  ...each('unix_seconds unix_millis unix_micros unix_timestamp to_timestamp_ntz', '$moment'),
  ...each('timestamp_seconds timestamp_millis timestamp_micros from_unixtime', '$epoch'),
  ...each('to_date try_to_date to_timestamp try_to_timestamp to_timestamp_ltz to_timestamp_ntz to_unix_timestamp', '$timetext'),
  ...each('to_date to_timestamp try_to_timestamp unix_timestamp', '$datetext, $datepattern'),
  ...each('date_add dateadd date_sub add_months', '$day, $shift'),
  ...each('datediff date_diff months_between', '$moment, $moment'),
  ...each('from_utc_timestamp to_utc_timestamp', '$moment, $zone'),
  ...FIELDS.map((field) => `extract(${field} FROM $moment)`),
  ...UNITS.flatMap((unit) => [`timestampadd(${unit}, $shift, $wallclock)`, `timestampdiff(${unit}, $moment, $moment)`]),
  ...INTERVALS.flatMap((length) => [`$day + INTERVAL ${length}`, `$moment - INTERVAL ${length}`, `INTERVAL ${length} + $wallclock`]),
  'typeof($day - NULL)', '$day + NULL AS later', 'NULL + $wallclock AS later', 'INTERVAL 1 DAY - NULL',
  "$moment + INTERVAL '-1 2:03:04.5' DAY TO SECOND", '$timetext - INTERVAL 2 WEEKS', "date_part('doy', $timetext)", "datepart('s', $day)",
  'months_between($day, $moment, false)', 'next_day($day, $dayword)', 'trunc($day, $level)', 'date_trunc($level, $moment)',
  'date_format($moment, $datepattern)', "date_format($day, 'G yyyy yy Q QQQQ MMMM D EEEE E F é')", 'from_unixtime($epoch, $datepattern)',
  "date_format($wallclock, 'H K k hh a m ss S SSSSSSSSS[ z] xxx Z')", "to_timestamp_ntz($datetext, 'd/M/y')", 'timestamp_seconds($secs)',
  'make_date($shift, $shift, $shift)', 'make_timestamp(2021, 3, 28, $few, $shift, $secs, $zone)', 'date_from_unix_date($shift)',
  'make_timestamp_ntz(2020, $place, $shift, $few, $few, $secs)', 'convert_timezone($zone, $zone, $wallclock)', 'current_timezone()',

  ...['$ints', '$reals', '$letters', '$grid', '$entries'].flatMap((array) => [
    ...each('array_distinct array_min array_max sort_array array_sort array_compact cardinality array_size', array),
    ...each('array_union array_intersect array_except arrays_overlap arrays_zip', `${array}, ${array}`),
    ...each('element_at try_element_at get', `${array}, $place`),
    `slice(${array}, $place, $few)`, `sort_array(${array}, false)`, `array_repeat(${array}, $place)`,
  ]),
  ...['$ints, $few', '$letters, $letter', '$grid, $ints', '$ints, $epoch'].flatMap((args) =>
    each('array_contains array_position array_remove array_append array_prepend', args)),
  ...each('map_keys map_values map_entries cardinality', '$dictionary'),
  ...each('element_at map_contains_key', '$dictionary, $letter'),
  'array_join($letters, $letter)', 'array_join($letters, $letter, $letter)', 'array_join($ints, $letter)', 'flatten($grid)',
  'sequence($few, $place)', 'sequence($few, 9, 2)', 'sequence(9223372036854775800, 9223372036854775800 + $few)', "sequence(DATE '2020-02-27', date_add('2020-02-28', $place))",
  "sequence(TIMESTAMP '2020-02-27', timestamp(make_date(2020, 3, $few)), INTERVAL 20 HOURS)", "to_char($moment, 'd MMM')",
  "sequence(DATE '2020-01-31', add_months('2020-02-01', $few), INTERVAL 1 MONTH)", "if($few < 0, raise_error('no'), $few)",
  'map_from_entries($entries)', 'map_from_arrays(array(1, 2), array($letter, $letter))', "map_concat($dictionary, map('z', $few))",
  'str_to_map($pairs)', String.raw`str_to_map($pairs, '\\|', '=')`,

  'transform($ints, x -> x + $few)', 'transform($letters, (x, i) -> concat(x, i))', 'transform($entries, e -> e.v)', 'transform($ints, x -> 1)',
  'transform($grid, x -> transform(x, y -> y + size(x) + $few))', 'transform($grid, x -> filter(x, x -> x > 1))',
  'transform($ints, x -> CASE WHEN x > 1 THEN $letter END)', 'filter($ints, (x, i) -> x > i)', 'filter($ints, x -> array_contains($ints, x))',
  'exists($ints, x -> x > $few)', 'forall($ints, x -> x > $few)', 'aggregate($ints, $few, (s, x) -> s * 2 + coalesce(x, $few))',
  "reduce($letters, '', (s, x) -> concat(coalesce(x, '-'), s), s -> length(s) + $few)", 'zip_with($ints, $letters, (x, y) -> concat(x, y, $few))',
  "aggregate($ints, named_struct('n', 0, 't', 0), (s, x) -> named_struct('n', s.n + 1, 't', s.t + x))",
  'array_sort($ints, (a, b) -> if(coalesce(a, 1) % 2 > coalesce(b, 1) % 2, -1, 1))',
  'map_filter($dictionary, (k, v) -> v >= $few)', 'transform_keys($dictionary, (k, v) -> upper(k))', 'transform_values($dictionary, (k, v) -> concat(k, v))',

  ...KINDS.path.values.map((path) => `get_json_object($json, ${path})`),
  'get_json_object($json, $path)', 'json_array_length($json)', 'json_object_keys($json)',
  ...SCALARS.map((type) => `from_json($json, 'a ${type}, b ${type}')`),
  ...['a INT, b ARRAY<INT>', 'STRUCT<b: STRUCT<c: INT, d: INT>>', 'ARRAY<INT>', 'ARRAY<STRUCT<a: INT>>', 'ARRAY<ARRAY<STRING>>', 'MAP<STRING, STRING>', 'MAP<STRING, INT>']
    .map((schema) => `from_json($json, '${schema}')`),
  `from_json(concat('{"d":"', $datetext, '"}'), 'd TIMESTAMP', map('timestampFormat', 'dd/MM/yyyy'))`,
  'to_json(struct($day, $moment, $wallclock, $secs, $json, $reals, $dictionary))', 'to_json($entries)',
  "to_json(struct($day, $few), map('dateFormat', 'd MMM', 'ignoreNullFields', 'false'))",
  "from_csv($csv, 'a INT, b STRING, c DOUBLE')", "from_csv($csv, 'a BOOLEAN, b DATE, c DECIMAL(8,1)')",
  "from_csv($csv, 'a STRING, b STRING', map('sep', ';', 'nullValue', 'x'))",
  "from_csv($csv, 'a INT, b STRING', map('ignoreLeadingWhiteSpace', 'true', 'ignoreTrailingWhiteSpace', 'true'))",
];
