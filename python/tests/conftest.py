import os
import subprocess
import time
from pathlib import Path

import pytest
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

import slsb

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = ROOT / "dist" / "slsb.cjs"


class Notebook:
    """An IPython shell with the extension loaded."""

    def __init__(self, shell):
        self.shell = shell
        self.variables = shell.user_ns
        self.magics = shell.magics_manager.registry["SqlMagic"]

    def sql(self, line, cell=None, **variables):
        self.variables.update(variables)
        return self.shell.run_cell_magic("sql", line, cell) if cell else self.shell.run_line_magic("sql", line)

    def run(self, cell):
        outcome = self.shell.run_cell(cell)
        outcome.raise_error()
        return outcome.result

    def error(self, line, cell=None, **variables):
        with pytest.raises(slsb.SlsbError) as caught:
            self.sql(line, cell, **variables)
        assert "a fault in slsb" not in str(caught.value)
        return str(caught.value)


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture(scope="session", autouse=True)
def environment(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith(("PG", "JUPYTER", "IPYTHON", "DATABASE_URL"))]:
            patch.delenv(name)
        patch.setenv("HOME", str(home))
        patch.setenv("SLSB_PROGRAM", str(PROGRAM))
        patch.chdir(home)
        yield


@pytest.fixture(scope="session")
def shell(environment):
    shell = InteractiveShell.instance(config=Config({"HistoryManager": {"enabled": False}}))
    shell.run_line_magic("load_ext", "slsb")
    return shell


@pytest.fixture
def nb(shell, tmp_path, monkeypatch):
    """Tests share one slsb process, and leave it no connection, snippet, setting, variable or file."""
    monkeypatch.chdir(tmp_path)
    notebook = Notebook(shell)
    before = set(shell.user_ns)
    yield notebook
    session = notebook.magics.session
    for name in list(session.snippets):
        session.ask("forget", {}, snippet=name)
    for alias in session.aliases:
        session.disconnect(alias)
    shell.config.pop("SqlMagic", None)
    for name in notebook.magics.trait_names(config=True):
        setattr(notebook.magics, name, notebook.magics.trait_defaults(name))
    for name in set(shell.user_ns) - before:
        del shell.user_ns[name]
    assert not session.child or not list(session.child.folder.glob("*.parquet"))


@pytest.fixture(scope="session")
def postgres_url():
    command = ["node", str(Path(__file__).with_name("postgres.mjs"))]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, cwd=ROOT) as server:
        yield server.stdout.readline().strip()


@pytest.fixture
def postgres(nb, postgres_url):
    nb.sql(f"{postgres_url} --alias pg drop schema public cascade; create schema public")
    return nb


@pytest.fixture(params=["memory", "file", "postgres"])
def db(request, nb):
    """A notebook that is connected to an empty database of each kind."""
    if request.param == "postgres":
        return request.getfixturevalue("postgres")
    nb.sql("duckdb://" if request.param == "memory" else "duckdb:///own.duckdb")
    return nb
