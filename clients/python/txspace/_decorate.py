"""Passes a function's name and signature on to its transactional form."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])


def wraps_without_first(wrapper: F, body: Callable[..., Any]) -> F:
    """Web frameworks read signatures, and must not ask their callers for a transaction."""
    functools.update_wrapper(wrapper, body)
    setattr(wrapper, "__signature__", inspect.signature(functools.partial(body, None)))
    return wrapper
