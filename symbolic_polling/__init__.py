"""Exact, symbolic analysis of polling systems: derive, verify, typeset, export.

The public interface is what this package exports. Its subpackages are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.2.0"

if TYPE_CHECKING:
    from symbolic_polling._api import *  # noqa: F403
    from symbolic_polling.quantities.catalogue import *  # noqa: F403
else:
    # The names load on first use, so that the command line starts without importing SymPy.

    def __getattr__(name: str) -> object:
        if name == "__all__" or not (name.startswith("_") or name in ("examples", "derivations")):
            api = import_module("symbolic_polling._api")
            if name == "__all__" or name in api.__all__:
                return globals().setdefault(name, getattr(api, name))
        raise AttributeError(f"module 'symbolic_polling' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return [*__getattr__("__all__"), "__version__"]
