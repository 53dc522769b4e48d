"""The command line: read the arguments, call the library, print."""

import gc
import signal
import sys

from symbolic_polling.errors import PollingError


def main() -> None:
    """Run `symbolic-polling`. Bad input ends in one message on standard error, and exit status 2."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Python's own handler would wait for a call to FLINT to return
    gc.set_threshold(200_000)  # looking for cycles among SymPy's new modules is a fifth of the start
    from symbolic_polling.cli.commands import app

    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    try:
        app(prog_name="symbolic-polling")
    except PollingError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print("error: out of memory. Use fewer queues or points, or give more symbols values.", file=sys.stderr)
        sys.exit(2)
    finally:
        gc.freeze()  # and doing so at the exit is a tenth
