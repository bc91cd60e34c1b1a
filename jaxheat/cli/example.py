"""List the bundled cases, or write one out to edit."""

import argparse
import shlex
import tomllib
from pathlib import Path

from jaxheat.cases.examples import bundled
from jaxheat.cli.terminal import print_table
from jaxheat.files.errors import choose
from jaxheat.files.output_folder import staged


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="the case to write")
    parser.add_argument("--out", metavar="FILE", help="default NAME.toml; - for standard output")
    parser.add_argument("--force", action="store_true", help="replace the file if it exists")


def execute(options: argparse.Namespace) -> int:
    texts = {name: path.read_text(encoding="utf-8") for name, path in bundled().items()}
    if options.name is None:
        rows = [(name, tomllib.loads(text)["title"]) for name, text in texts.items()]
        print_table([("Name", "Case"), *rows], text_columns=2)
        print("\n'jaxheat run NAME' runs one, and 'jaxheat example NAME' writes it out to edit.")
        return 0

    name = choose(options.name.removesuffix(".toml"), texts, "example")
    if options.out == "-":
        print(texts[name], end="")
        return 0
    path = Path(options.out or f"{name}.toml")
    if options.out and Path(options.out).is_dir():
        path /= f"{name}.toml"
    with staged(path.parent, [path.name], overwrite=options.force) as scratch:
        (scratch / path.name).write_text(texts[name], encoding="utf-8")
    print(f"Wrote {path}. Edit it, then: jaxheat run {shlex.quote(str(path))}")
    return 0
