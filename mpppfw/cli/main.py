"""The `mpppfw` command: picks the subcommand, and turns errors into exit statuses."""

import sys
from collections.abc import Sequence

from mpppfw import __version__
from mpppfw.cli import application, arguments
from mpppfw.cli.commands import COMMANDS
from mpppfw.cli.console import Console, plain_warnings
from mpppfw.cli.help import overview
from mpppfw.cli.memory import memory_advice
from mpppfw.cli.mistakes import unknown
from mpppfw.errors import InputError

_MISTAKE = 2
_INTERRUPTED = 130  # as shells report Ctrl-C


def main(argv: Sequence[str] | None = None) -> int:
    """The exit status."""
    try:
        with plain_warnings():
            return _dispatch(sys.argv[1:] if argv is None else argv)
    except Exception as error:
        advice = memory_advice(error)
        if not (advice or isinstance(error, InputError | OSError)):  # a full disk is no bug either
            raise
        print(f"Error: {advice or error}", file=sys.stderr)
        return _MISTAKE
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return _INTERRUPTED


def _dispatch(argv: Sequence[str]) -> int:
    console = Console()
    name = argv[0] if argv else "--help"
    if name in COMMANDS:
        return application.run(COMMANDS[name], arguments.parse(COMMANDS[name], argv[1:]), console)
    if name in ("-h", "--help", "help"):
        console.say(overview())
    elif name == "--version":
        console.say(f"mpppfw {__version__}")
    else:
        raise InputError(unknown("command", name, COMMANDS))
    return 0
