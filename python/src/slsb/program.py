"""Finds the slsb program."""

import json
import os
import shutil
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

from .errors import SlsbError


def find_command(setting: str = "") -> list[str]:
    """The words that start slsb. A program that the user named must exist: nothing else stands in for it."""
    named = setting or os.environ.get("SLSB_PROGRAM")
    if named:
        path = Path(named).expanduser()
        found = path.absolute() if path.is_file() else shutil.which(named)
        if not found:
            raise SlsbError(f"{'SqlMagic.program' if setting else 'SLSB_PROGRAM'} names {named}, which does not exist")
        return _command(Path(found))
    for candidate in _candidates():
        if candidate.is_file():
            return _command(candidate)
    raise SlsbError(
        "cannot find the slsb program\n"
        "  hint: run `npm install` in slsb's folder, put slsb on PATH, or set SLSB_PROGRAM to it"
    )


def _candidates() -> Iterator[Path]:
    here = Path.cwd()
    for folders in [None, *(str(folder / "node_modules" / ".bin") for folder in [here, *here.parents])]:
        if found := shutil.which("slsb", path=folders):
            yield Path(found)
    for package in [*Path(__file__).resolve().parents[2:3], *_installed_from()]:
        yield package.parent / "dist" / "slsb.cjs"


def _installed_from() -> list[Path]:
    """The folder that pip was given, which it records in direct_url.json."""
    try:
        url = urlparse(json.loads(metadata.distribution("slsb").read_text("direct_url.json") or "{}").get("url", ""))
    except metadata.PackageNotFoundError:
        return []
    return [Path(url2pathname(url.path))] if url.scheme == "file" else []


def _command(program: Path) -> list[str]:
    script = program.resolve()
    if script.suffix not in (".js", ".cjs", ".mjs"):
        return [str(program)]
    # A version manager keeps node beside the programs that it installs.
    node = shutil.which("node") or shutil.which("node", path=program.parent)
    if not node:
        raise SlsbError("slsb needs Node.js, and there is no `node` on the kernel's PATH")
    return [node, str(script)]
