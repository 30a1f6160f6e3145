"""What a branch outage leaves as it was need not be computed again for each one."""

import operator
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def reused(function: Function) -> Function:
    """Keep the latest result for as long as the arguments are the very same objects. It must not be changed.

    Comparing by value, as `functools.lru_cache` does, would cost as much as these functions.
    """
    latest: tuple[tuple[Any, ...], Any] | None = None

    @wraps(function)
    def remembering(*arguments: Any) -> Any:
        nonlocal latest
        known = latest
        if known is None or not all(map(operator.is_, arguments, known[0])):
            known = latest = arguments, function(*arguments)
        return known[1]

    return cast(Function, remembering)
