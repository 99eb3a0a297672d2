"""The other end of python.ts: runs each request line of standard input, and answers with one line on descriptor 3."""

import base64
import datetime
import decimal
import functools
import importlib.util
import json
import math
import os
import pathlib
import sys
import traceback

LARGEST_EXACT_DOUBLE = 2**53 - 1


@functools.cache
def duck():
    """One DuckDB connection, in UTC, with `delta_scan` loaded from disk and never from the network."""
    import duckdb

    connection = duckdb.connect(config={"autoinstall_known_extensions": False})
    package = importlib.util.find_spec("duckdb_extension_delta").submodule_search_locations[0]
    connection.load_extension(str(next(pathlib.Path(package).rglob("delta.duckdb_extension"))))
    connection.execute("SET TimeZone = 'UTC'")
    connection.execute("SET enable_progress_bar = false")
    return connection


def delta_rs(path, sql="SELECT * FROM t"):
    """Queries the Delta table at `path`, named `t`, into a pyarrow table. QueryBuilder knows deletion vectors."""
    import deltalake
    import pyarrow

    return pyarrow.table(deltalake.QueryBuilder().register("t", deltalake.DeltaTable(path)).execute(sql).read_all())


def plain(value):
    """What JSON or a JavaScript number cannot hold becomes a string, spelt as in Headrace's own JSON."""
    if isinstance(value, dict):
        return {plain(key): plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [plain(item) for item in value]
    if isinstance(value, int) and abs(value) > LARGEST_EXACT_DOUBLE:
        return str(value)
    if isinstance(value, float) and not math.isfinite(value):
        return json.dumps(value)
    if isinstance(value, decimal.Decimal):
        return format(value, "f")
    if isinstance(value, (bytes, bytearray)):
        return base64.b64encode(value).decode()
    if isinstance(value, datetime.datetime):
        utc = value.astimezone(datetime.timezone.utc) if value.tzinfo else value
        return utc.replace(tzinfo=None).isoformat(" ", "microseconds").rstrip("0").rstrip(".")
    if isinstance(value, datetime.date):
        return value.isoformat()
    return value


def serve():
    os.set_inheritable(3, False)
    replies = os.fdopen(3, "w")
    namespace = {"duck": duck, "delta_rs": delta_rs}
    for line in sys.stdin.buffer:
        request = json.loads(line)
        namespace.update(args=request["args"], result=None)
        try:
            # The wrapper lets callers indent their code, without touching the text of its multi-line strings.
            code = request["code"]
            indented = code.lstrip("\n")[:1].isspace()
            exec("if True:\n" + code if indented else code, namespace)
            reply = json.dumps({"result": plain(namespace["result"])})
        except Exception:
            reply = json.dumps({"error": traceback.format_exc()})
        print(reply, file=replies, flush=True)


serve()
