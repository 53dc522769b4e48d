"""The command line: read the arguments, call the library, print."""

import gc
import os
import signal
import sys
import warnings
from contextlib import redirect_stdout

from symbolic_polling.cli.streams import CheckedOutput, OutputError, say
from symbolic_polling.errors import OmissionWarning, PollingError, ReadingWarning, excerpt

_BAD_INPUT, _FAULT, _CLOSED_PIPE = 2, 70, 141  # 0, 1 and 3 are verdicts


def main() -> None:
    """Run `symbolic-polling`. Whatever goes wrong ends in one message, and a status that is no verdict."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Python's own handler would wait for a call to FLINT to return
    gc.set_threshold(200_000)  # looking for cycles among SymPy's new modules is a fifth of the start
    # After Ctrl-C, loky's helper process clears up, and need not say so.
    os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker")
    try:
        _run()
    except OutputError as error:
        if not error.is_closed_pipe:
            say(f"error: cannot write to standard output: {error}. Send it somewhere else.")
        sys.exit(_CLOSED_PIPE if error.is_closed_pipe else _BAD_INPUT)
    except PollingError as error:
        say(f"error: {error}")
        sys.exit(_BAD_INPUT)
    except MemoryError:
        say("error: out of memory. Use fewer queues or points, or give more symbols values.")
        sys.exit(_BAD_INPUT)
    except Exception as error:
        say(
            f"error: the toolkit has a fault here ({type(error).__name__}: {excerpt(error, 200)}). "
            "Please report it, with the model and this command."
        )
        sys.exit(_FAULT)
    finally:
        gc.freeze()  # and doing so at the exit is a tenth


def _run() -> None:
    from symbolic_polling.cli.commands import app

    with redirect_stdout(CheckedOutput(sys.stdout)), warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # between libraries, and no matter for the user
        warnings.simplefilter("always", ReadingWarning)
        warnings.simplefilter("always", OmissionWarning)
        said = set()

        def note(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
            if str(message) not in said:
                said.add(str(message))
                say(f"{'note: ' * (category is not OmissionWarning)}{message}")

        warnings.showwarning = note
        try:
            app(prog_name="symbolic-polling")
        except SystemExit as end:
            # Typer ends an OSError, and an EOFError by way of its own Abort, with status 1.
            for cause in (end.__context__, end.__context__ and end.__context__.__context__):
                if isinstance(cause, OSError | EOFError):
                    raise cause from None
            raise
