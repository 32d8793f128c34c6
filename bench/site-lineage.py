"""Compares slsb's column lineage with SQLGlot's, on a project that is built on DuckDB.

Usage: pip install sqlglot; npm run build; python bench/site-lineage.py PROJECT [slsb flags]

Each side gives, for every column of every built model, the columns of stored tables that it is made from.
"""

import json
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import sqlglot
from sqlglot import exp
from sqlglot.lineage import lineage

SLSB = Path(__file__).resolve().parent.parent / "dist" / "slsb.cjs"
Json = dict[str, Any]


def ours(data: Json, stored: dict[int, str], column: Json) -> set[str] | None:
    """Follows snippets and metrics, which the compiled SQL inlines. None stands for unknown."""
    found: set[str] = set()
    pending = [column]
    while pending:
        current = pending.pop()
        if current.get("unknown"):
            return None
        for position, at in current["from"]:
            node = data["nodes"][position]
            source = node["columns"][at]
            if node["kind"] in ("snippet", "metric") or (node["kind"] == "source" and source["from"]):
                pending.append(source)
            else:
                found.add(f"{stored.get(position, node['name'])}.{source['name']}".lower())
    return found


def theirs(query: exp.Expression, column: str, schema: Json) -> set[str]:
    root = lineage(exp.column(column, quoted=True), query, schema=schema, dialect="duckdb")
    return {
        f"{leaf.expression.name}.{exp.to_column(leaf.name).name}".lower()
        for leaf in root.walk()
        if not leaf.downstream and isinstance(leaf.expression, exp.Table)
    }


def query_of(project: Path, node: Json, default_schema: str) -> exp.Expression:
    """The query of the CREATE that `slsb compile` wrote, with every stored table named as schema.table."""
    script = next((project / "target" / "compiled").rglob(f"{node['name']}.sql")).read_text()
    creates = [one for one in sqlglot.parse(script, dialect="duckdb") if isinstance(one, exp.Create)]
    query = next(one.expression for one in reversed(creates) if one.expression).unnest()
    ctes = {cte.alias.lower() for cte in query.find_all(exp.CTE)}
    for table in query.find_all(exp.Table):
        table.set("catalog", None)
        if table.name and not table.db and table.name.lower() not in ctes:
            table.set("db", exp.to_identifier(default_schema))
    return query


def main(project: Path, flags: list[str]) -> None:
    for command in (["build"], ["compile"], ["docs", "generate"]):
        subprocess.run(["node", SLSB, *command, "--project-dir", project, *flags], check=True, capture_output=True)
    html = (project / "target" / "docs" / "index.html").read_text()
    data = json.loads(re.findall(r'id="data">(.*?)</script>', html, re.S)[0])["data"]
    stored = {table["node"]: table["name"] for table in data["tables"] if "node" in table}
    schema: Json = {}
    for table in data["tables"]:
        schema.setdefault(table["schema"], {})[table["name"]] = {one["name"]: "unknown" for one in table["columns"]}

    outcomes: Counter[str] = Counter()
    for node in data["nodes"]:
        if node["kind"] not in ("model", "snapshot"):
            continue
        for column in node["columns"]:
            mine = ours(data, stored, column)
            try:
                other = theirs(query_of(project, node, data["target"].split()[-1]), column["name"], schema)
            except sqlglot.errors.SqlglotError:
                other = None
            if mine is None or other is None:
                outcome = "slsb says unknown" if mine is None else "SQLGlot fails"
            elif mine != other:
                outcome = "different"
            else:
                outcome = "same sources" if mine else "same: no source"
            outcomes[outcome] += 1
            if not outcome.startswith("same"):
                print(f"{outcome}: {node['name']}.{column['name']}: slsb {mine}, SQLGlot {other}")
    print(f"SQLGlot {sqlglot.__version__}, {outcomes.total()} columns: {dict(outcomes)}")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
