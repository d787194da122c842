"""The conditions under which the lab's parts are timed."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits


@contextmanager
def one_quiet_core() -> Iterator[None]:
    """Use one thread, and log no progress.

    Idle BLAS threads spin, which would count as CPU time. Progress lines would split the table.
    """
    logging.disable(logging.INFO)
    try:
        with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(logging.NOTSET)
