"""The command line. Internal: the commands are public, these functions are not."""

import io
import os
import sys
from collections.abc import Sequence

from epigui.cli import commands
from epigui.cli.arguments import parse
from epigui.language.errors import InputError


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 1 a computation stopped early, 2 bad input."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        arguments = parse(list(sys.argv[1:] if argv is None else argv))
        status: int = getattr(commands, arguments.command)(arguments)
        sys.stdout.flush()
    except InputError as error:
        print(f"epigui: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        return 130
    return status
