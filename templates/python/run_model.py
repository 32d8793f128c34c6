"""Runs one Python model for slsb.

The only argument is a folder. It holds request.json and a Parquet file for each input, and gets answer.json and
result.parquet. This needs Python 3.9 and the package duckdb, and nothing of slsb's.
"""

from __future__ import annotations

import contextlib
import json
import linecache
import sys
import traceback
import types
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection, DuckDBPyRelation

# The types whose every value Parquet holds. Any other crosses as text. slsb has the same list for the inputs.
EXACT = {
    *("boolean", "tinyint", "smallint", "integer", "bigint", "utinyint", "usmallint", "uinteger", "ubigint"),
    *("float", "double", "decimal", "varchar", "blob", "uuid", "date", "time", "timestamp", "timestamp_ns"),
    "timestamp with time zone",
}
KEPT_FRAMES = 8


class ModelError(Exception):
    """A fault that is told in slsb's words, without the name of a class."""


def name_sql(*parts: str) -> str:
    return ".".join('"' + part.replace('"', '""') + '"' for part in parts)


def text_sql(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


class Config:
    """`dbt.config`. Its call has had its effect before Python started."""

    def __init__(self, values: dict[str, Any]) -> None:
        self._values = values

    def __call__(self, *_args: object, **_kwargs: object) -> None:
        return None

    def get(self, key: str, default: object = None) -> Any:
        return self._values.get(key, default)

    def meta_get(self, key: str, default: object = None) -> Any:
        return self._values.get("meta", {}).get(key, default)


class This:
    """`dbt.this`, which prints as the name of the model's table."""

    def __init__(self, relation: dict[str, str]) -> None:
        self.database, self.schema, self.identifier = relation["database"], relation["schema"], relation["name"]

    def __repr__(self) -> str:
        return name_sql(self.database, self.schema, self.identifier)


class Dbt:
    """The first argument of `model`."""

    def __init__(self, request: dict[str, Any], session: DuckDBPyConnection, views: dict[tuple[str, ...], str]) -> None:
        self.config = Config(request["config"])
        self.this = This(request["this"])
        self.is_incremental: bool = request["is_incremental"]
        self._session, self._views = session, views

    def ref(self, *names: str, v: object = None, version: object = None) -> DuckDBPyRelation:
        wanted = version if v is None else v
        return self._input("ref", names, "" if wanted is None else str(wanted))

    def source(self, *names: str) -> DuckDBPyRelation:
        return self._input("source", names, "")

    def _input(self, kind: str, names: tuple[str, ...], version: str) -> DuckDBPyRelation:
        view = self._views.get((kind, *names, version))
        if view is None:
            call = f"dbt.{kind}({', '.join(map(repr, names))})"
            raise ModelError(f"{call} must be written just so in the model's own file, where slsb can see it")
        return self._session.sql(f"SELECT * FROM {view}")


def open_session(request: dict[str, Any], folder: Path) -> tuple[DuckDBPyConnection, dict[tuple[str, ...], str]]:
    """A private database in which each input is a view, under the name that it has in the warehouse."""
    import duckdb

    session = duckdb.connect(config={"autoinstall_known_extensions": False, "temp_directory": str(folder / "spill")})
    if request.get("time_zone"):
        # PostgreSQL has names for zones that DuckDB lacks. A moment is the same in any zone.
        with contextlib.suppress(duckdb.Error):
            session.execute(f"SET GLOBAL TimeZone = {text_sql(request['time_zone'])}")

    def make_schema(database: str, schema: str) -> str:
        session.execute(f"ATTACH IF NOT EXISTS ':memory:' AS {name_sql(database)}")
        session.execute(f"CREATE SCHEMA IF NOT EXISTS {name_sql(database, schema)}")
        return name_sql(database, schema)

    session.execute(f"USE {make_schema(request['database'], request['schema'])}")
    views: dict[tuple[str, ...], str] = {}
    for at, given in enumerate(request["inputs"]):
        place = given.get("relation") or {"database": "memory", "schema": "slsb_inputs", "name": f"input_{at}"}
        view = f"{make_schema(place['database'], place['schema'])}.{name_sql(place['name'])}"
        casts = [
            f"CAST(c{number} AS {column['type']}) AS {name_sql(column['name'])}"
            for number, column in enumerate(given.get("columns", []))
        ]
        pattern = "".join(f"[{mark}]" if mark in "*?[" else mark for mark in given["file"])
        rows = f"read_parquet({text_sql(pattern)}, hive_partitioning = false)"
        session.execute(f"CREATE VIEW {view} AS SELECT {', '.join(casts) or '*'} FROM {rows}")
        views[tuple(given.get("call", ()))] = view
    return session, views


def load_model(request: dict[str, Any]) -> Callable[[Dbt, DuckDBPyConnection], object]:
    file = Path(request["path"]).resolve()
    # Last, so that a model named like a module does not hide it.
    sys.path[:] = [
        *(entry for entry in sys.path if Path(entry) != Path(__file__).parent),
        str(file.parent),
        str(Path.cwd()),
    ]
    linecache.cache[request["path"]] = (0, None, request["source"].splitlines(keepends=True), request["path"])
    module = sys.modules["slsb_model"] = types.ModuleType("slsb_model")
    module.__file__ = str(file)
    exec(compile(request["source"], request["path"], "exec", dont_inherit=True), module.__dict__)
    model: Callable[[Dbt, DuckDBPyConnection], object] = module.model
    return model


def type_sql(kind: Any, leaf: Callable[[Any], str], keep_size: bool) -> str:
    """A DuckDB type as SQL, with `leaf` for each part that holds no others."""
    if kind.id not in ("list", "array", "map", "struct", "union"):
        return "INTEGER" if str(kind) == '"NULL"' else leaf(kind)
    children = kind.children[1:] if kind.id == "union" else kind.children
    if kind.id in ("list", "array"):
        size = children[1][1] if kind.id == "array" and keep_size else ""
        return f"{type_sql(children[0][1], leaf, keep_size)}[{size}]"
    parts = [
        ("" if kind.id == "map" else f"{name_sql(name)} ") + type_sql(one, leaf, keep_size) for name, one in children
    ]
    return f"{kind.id.upper()}({', '.join(parts)})"


def write_result(result: object, session: DuckDBPyConnection, file: Path) -> list[dict[str, str]]:
    import duckdb

    if isinstance(result, duckdb.DuckDBPyRelation):
        rows = result
    else:
        try:
            if result is None or isinstance(result, (dict, list, tuple, str)):
                raise duckdb.InvalidInputException("not a table")
            session.register("slsb_result", result)
        except duckdb.InvalidInputException as cause:
            wanted = "a relation, a pandas or Polars frame, or an Arrow table"
            if hasattr(result, "columns"):
                raise ModelError(f"cannot read what model() returned: {cause}") from None
            raise ModelError(f"model() must return {wanted}, not {type(result).__name__}") from None
        rows = session.sql("SELECT * FROM slsb_result")
    carriers = [type_sql(kind, lambda one: str(one) if one.id in EXACT else "VARCHAR", False) for kind in rows.types]
    casts = [f"CAST(#{at + 1} AS {carrier}) AS c{at}" for at, carrier in enumerate(carriers)]
    rows.project(", ".join(casts)).write_parquet(str(file))
    return [{"name": name, "type": type_sql(rows.types[at], str, True)} for at, name in enumerate(rows.columns)]


def run(request: dict[str, Any], folder: Path) -> dict[str, Any]:
    session, views = open_session(request, folder)
    result = load_model(request)(Dbt(request, session, views), session)
    columns = write_result(result, session, folder / "result.parquet")
    made = session.sql(
        "SELECT table_name FROM duckdb_tables() JOIN duckdb_databases() USING (database_oid)"
        " WHERE NOT temporary AND path IS NULL ORDER BY 1"
    )
    return {"columns": columns, "made": [name for (name,) in made.fetchall()]}


def explain(problem: BaseException, path: str) -> dict[str, Any]:
    """The last line of the model's own file that took part, and the calls that led from `model` to the fault."""
    frames = [frame for frame in traceback.extract_tb(problem.__traceback__) if frame.filename != __file__]
    line = next((frame.lineno for frame in reversed(frames) if frame.filename == path), None)
    first, *more = str(problem).splitlines() or [""]
    message = first if isinstance(problem, ModelError) else f"{type(problem).__name__}: {first}".rstrip(": ")
    hint = None
    if isinstance(problem, SyntaxError) and problem.filename == path:
        line, message = problem.lineno, f"{type(problem).__name__}: {problem.msg}"
    elif isinstance(problem, ModuleNotFoundError) and problem.name:
        message = f'the Python at {sys.executable} has no module "{problem.name}"'
        hint = "install it there, or name another interpreter with SLSB_PYTHON or with python in slsb.yml"
    elif type(problem).__name__ == "CatalogException":
        hint = "the session holds the model's inputs, not the warehouse: read a table with dbt.ref() or dbt.source()"
    shown = frames if len(frames) <= KEPT_FRAMES else [*frames[: KEPT_FRAMES - 2], *frames[-2:]]
    trace = [f"{frame.filename}:{frame.lineno} in {frame.name}: {frame.line}" for frame in shown if len(frames) > 1]
    return {"error": message, "hint": hint, "line": line, "trace": [*filter(None, more), *trace]}


def main(folder: Path) -> None:
    request = json.loads((folder / "request.json").read_text(encoding="utf-8"))
    try:
        answer = run(request, folder)
    except (Exception, SystemExit) as problem:
        answer = explain(problem, request["path"])
    (folder / "answer.json").write_text(json.dumps(answer), encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv.pop()))
