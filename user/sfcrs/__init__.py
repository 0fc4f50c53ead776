"""The Common-Reflection-Surface stack. Each program `sfNAME` is the function `NAME` here.

The names in `__all__` are the public interface. The modules that hold them are not.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"

if TYPE_CHECKING:
    from sfcrs.api import *  # noqa: F403


def __getattr__(name: str) -> Any:
    """Imports the interface at its first use, so that a program loads only what it needs."""
    if name == "__all__" or name.startswith("crs") or name[0].isupper() or name in _VERBS:
        api = importlib.import_module("sfcrs.api")
        if name == "__all__" or name in api.__all__:
            return getattr(api, name)
    raise AttributeError(f"module 'sfcrs' has no attribute {name!r}")


def __dir__() -> list[str]:
    return ["__version__", *__getattr__("__all__")]


_VERBS = ("limits", "load", "pwdslope", "save")
