/** Values as text in a given layout, as Java's Formatter and DecimalFormat write them. */
import { formatDecimal, valueToText } from '../../columns/render.ts';
import { type DataType, INT, isFloating, isIntegral, isNumeric, STRING, typeName } from '../../columns/types.ts';
import { type Value, valueAt, vectorOf } from '../../columns/values.ts';
import { HeadraceError } from '../../errors.ts';
import { excerpt } from '../../sql/literals.ts';
import { type Bound, call, constant } from '../expression.ts';
import { INTEGER_BITS, printedDigits, scaleOf, unscaledOfDouble } from '../kernels/exact.ts';
import { constantValue, define, type Family, type Invocation, MANY, mismatch, stringArgument } from './function.ts';
import { checkSize, perRowWithin } from './limits.ts';
import { rescaled } from './rounding.ts';
import { argumentAs } from './row-wise.ts';

const MAX_DIGITS = 100;
const SPECIFIER = /%(?:([1-9]\d{0,3})\$)?([-+ 0,]{0,5})([1-9]\d{0,5})?(?:\.(\d{1,2}))?(.?)|[^%]+/gs;
const NUMBER_PATTERN = /^([#0,]{0,99}[#0])(?:\.(?=.)(0*)(#*))?$/;
/** The flags that each conversion takes. */
const FLAGS: ReadonlyMap<string, string> = new Map(
  Object.entries({ s: '-', b: '-', d: '-+ 0,', f: '-+ 0,', x: '-0', o: '-0' }),
);

type Piece = (values: readonly Value[]) => string;

export const FORMATTING: Family = {
  format_string: define(
    'format_string(format, value, ...)',
    "Fills a constant format as Java's `printf` does. It takes `%s`, `%d`, `%f`, `%x`, `%o` and `%b`, with flags, width and precision.",
    { arity: [1, MANY], bind: bindFormat },
    'printf',
  ),
  format_number: define(
    'format_number(x, digits)',
    "The number with commas and that many decimal places, up to 100, or by a constant pattern such as `'#,##0.0#'`.",
    {
      arity: [2, 2],
      bind(invocation) {
        const [number, digits] = invocation.args;
        if (!isNumeric(number.type) && number.type.kind !== 'void') throw mismatch(invocation, 'a number');
        if (digits.type.kind === 'string') return byPattern(invocation);
        const format = (value: number | bigint, places: number) => formatNumber(number.type, value, places);
        const kernel = perRowWithin('format_number', STRING, format);
        return call('format_number', STRING, [number, argumentAs(invocation, 1, INT)], kernel);
      },
    },
  ),
};

const withCommas = (digits: string) => digits.replace(/^\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ','));
const isNegative = (value: number | bigint) => value < 0 || Object.is(value, -0);

function byPattern(invocation: Invocation): Bound {
  const [number, given] = invocation.args;
  const pattern = constantValue(invocation, given, 'its pattern');
  if (pattern === null) return constant(STRING, null);
  const [, whole, fixed = '', optional = ''] = NUMBER_PATTERN.exec(String(pattern) || '#,##0') ?? [];
  if (!whole || !/^#*0*$/.test(whole.replaceAll(',', ''))) {
    const message = `FORMAT_NUMBER with the pattern '${excerpt(String(pattern))}' is not supported. Use only #, 0, commas and a point.`;
    throw new HeadraceError('UNSUPPORTED', message, invocation.at);
  }
  const zeros = whole.replace(/[#,]/g, '').length;
  // Java shows one digit before the point unless the pattern has a 0 after it.
  const fewest = fixed === '' ? Math.max(zeros, 1) : zeros;
  const groups = whole.includes(',') && new RegExp(`\\B(?=(\\d{${whole.length - whole.lastIndexOf(',') - 1}})+$)`, 'g');
  const format = (value: number | bigint) => {
    const text = formatNumber(number.type, value, fixed.length + optional.length) ?? '';
    const [, sign, digits, fraction = ''] = /^(-?)([\d,]+)(?:\.(\d+))?$/.exec(text) ?? [];
    if (digits === undefined) return text;
    const before = digits.replaceAll(',', '').replace(/^0$/, '').padStart(fewest, '0');
    const after = fraction.replace(/0+$/, '').padEnd(fixed.length, '0');
    return `${sign}${groups ? before.replace(groups, ',') : before}${after && `.${after}`}`;
  };
  return call(`format_number ${pattern}`, STRING, [number], perRowWithin('format_number', STRING, format));
}

function formatNumber(type: DataType, value: number | bigint, places: number): string | null {
  if (places < 0) return null;
  if (places > MAX_DIGITS)
    throw new HeadraceError(
      'LIMIT_EXCEEDED',
      `FORMAT_NUMBER gives at most ${MAX_DIGITS} decimal places. Ask for fewer.`,
    );
  const [sign, size] = [isNegative(value) ? '-' : '', value < 0 ? -value : value];
  if (typeof size === 'bigint' || !isFloating(type)) {
    return sign + withCommas(formatDecimal(rescaled(BigInt(size), places - scaleOf(type), 'even'), places));
  }
  if (!Number.isFinite(size)) return Number.isNaN(size) ? 'NaN' : `${sign}∞`;
  const printed = printedDigits(size);
  // Where the printed digits end in a tie that the double is not exactly on, the side that it lies on decides.
  const exact = printed.scale <= places || Number.isInteger(size * 2 ** (places + 1));
  return (
    sign +
    withCommas(
      exact ? formatDecimal(rescaled(printed.unscaled, places - printed.scale, 'even'), places) : size.toFixed(places),
    )
  );
}

function bindFormat(invocation: Invocation): Bound {
  const format = constantValue(invocation, stringArgument(invocation, 0), 'its format');
  if (typeof format !== 'string') return constant(STRING, null);
  const args = invocation.args.slice(1);
  let next = 0;
  const pieces = Array.from(format.matchAll(SPECIFIER), (match): Piece => {
    const [written, position] = match;
    if (written === '%%' || written === '%n') return () => (written === '%n' ? '\n' : '%');
    if (!written.startsWith('%')) return () => written;
    const index = position ? Number(position) - 1 : next++;
    const write = index < args.length && writer(match, args[index].type);
    if (write) return (values) => write(values[index]);
    const given = index < args.length ? `for ${typeName(args[index].type)}` : 'without a value';
    const message = `In ${invocation.name.toUpperCase()}, '${excerpt(written)}' ${given} is not supported.`;
    throw new HeadraceError(
      'UNSUPPORTED',
      `${message} Use %s for a STRING, %d for an integer or %f for a DOUBLE.`,
      invocation.at,
    );
  });
  return call(`format ${format}`, STRING, args, (vectors, length) => {
    let size = 0;
    const measured = (text: string) => {
      size += text.length;
      checkSize('format_string', size);
      return text;
    };
    const texts = Array.from({ length }, (_, row) => {
      const values = vectors.map((vector) => valueAt(vector, row));
      return pieces.map((piece) => measured(piece(values))).join('');
    });
    return vectorOf(STRING, texts);
  });
}

/** `undefined` where Java refuses the specifier for this type, or would show how Spark stores the value. */
function writer([, , flags, width = '0', precision, letter]: RegExpMatchArray, type: DataType) {
  const conversion = 'SBX'.includes(letter) ? letter.toLowerCase() : letter;
  const allowed = FLAGS.get(conversion);
  const printable = isNumeric(type) || type.kind === 'string' || type.kind === 'boolean';
  const fits = 'sb'.includes(conversion)
    ? printable
    : conversion === 'f'
      ? isFloating(type)
      : isIntegral(type) && !precision;
  const clashes = /(.).*\1|-.*0|0.*-|\+.* | .*\+/.test(flags) || (/[-0]/.test(flags) && width === '0');
  if (!allowed || !(fits || type.kind === 'void') || clashes || [...flags].some((flag) => !allowed.includes(flag)))
    return undefined;
  const places = precision === undefined ? undefined : Number(precision);
  const body = (value: Value): string => {
    if (conversion === 'b') return String(value !== null && value !== false).slice(0, places);
    if (conversion === 's' || value === null) return valueToText(type, value).slice(0, places);
    return numberText(conversion, type, value as number | bigint, flags, Number(width), places);
  };
  return (value: Value) => {
    const text = conversion === letter ? body(value) : body(value).toUpperCase();
    return flags.includes('-') ? text.padEnd(Number(width)) : text.padStart(Number(width));
  };
}

function numberText(
  conversion: string,
  type: DataType,
  value: number | bigint,
  flags: string,
  width: number,
  places = 6,
): string {
  const zeros = flags.includes('0') ? width : 0;
  if (conversion === 'x' || conversion === 'o') {
    return BigInt.asUintN(INTEGER_BITS[type.kind] ?? 64, BigInt(value))
      .toString(conversion === 'x' ? 16 : 8)
      .padStart(zeros, '0');
  }
  if (Number.isNaN(value)) return 'NaN';
  const [sign, size] = [isNegative(value) ? '-' : (/[+ ]/.exec(flags)?.[0] ?? ''), value < 0 ? -value : value];
  if (size === Number.POSITIVE_INFINITY) return `${sign}Infinity`;
  const digits = conversion === 'd' ? String(size) : formatDecimal(unscaledOfDouble(Number(size), places), places);
  return sign + (flags.includes(',') ? withCommas(digits) : digits).padStart(zeros - sign.length, '0');
}
