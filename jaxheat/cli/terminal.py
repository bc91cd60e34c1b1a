"""Tables on standard output, and progress and notes on standard error."""

import contextlib
import sys
import textwrap
from collections.abc import Callable, Iterator, Sequence


def print_table(rows: Sequence[Sequence[str]], *, text_columns: int) -> None:
    """The first row is the header, and columns after `text_columns` are numbers.

    Lines are never wrapped or cut to the terminal, since that would lose digits.
    """
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in (rows[0], ["-" * width for width in widths], *rows[1:]):
        cells = (
            cell.ljust(width) if index < text_columns else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        print("  ".join(cells).rstrip())


def print_notes(notes: Sequence[str]) -> None:
    """Under a table of results."""
    print()
    for remark in notes:
        print(textwrap.fill(f"Note: {remark}", 80, subsequent_indent=" " * 6))


def note(message: str) -> None:
    print(f"jaxheat: note: {message}", file=sys.stderr)


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """A function of (stage, done, total) that draws a bar, if a person is there to see it."""
    if not sys.stderr.isatty():
        yield lambda stage, done, total: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}"),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
    )
    console = Console(stderr=True)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        tasks: dict[str, progress.TaskID] = {}

        def update(stage: str, done: int, total: int) -> None:
            if stage not in tasks:
                tasks[stage] = bar.add_task(stage, total=total)
            bar.update(tasks[stage], completed=done)

        yield update
