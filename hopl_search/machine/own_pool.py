"""A backend for joblib whose processes serve one piece of work.

Those of joblib's own pool are shared, and keep the folder and the modules of an earlier call.
"""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from joblib.externals.loky import ProcessPoolExecutor
from joblib.parallel import LokyBackend, ParallelBackendBase


class OwnPool(ParallelBackendBase):  # type: ignore[misc]
    """Its processes start with the first task, run `initializer`, and last until `close`."""

    supports_retrieve_callback = True

    def __init__(self, initializer: Callable[[], None], **options: Any) -> None:
        super().__init__(**options)
        self._initializer = initializer
        self._executor: Any = None

    def effective_n_jobs(self, n_jobs: int) -> int:
        """Return 1 where no process can start, and joblib then runs the tasks itself."""
        return int(LokyBackend(nesting_level=self.nesting_level).effective_n_jobs(n_jobs))

    def configure(self, n_jobs: int = 1, parallel: Any = None, **options: Any) -> int:
        count: int = super().configure(n_jobs, parallel)
        if count > 1 and self._executor is None:
            limits = self._prepare_worker_env(count)
            self._executor = ProcessPoolExecutor(count, initializer=self._initializer, env=limits)
        return count

    def submit(self, func: Callable[[], Any], callback: Any = None) -> Future[Any]:
        future: Future[Any] = self._executor.submit(func)
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, future: Future[Any]) -> Any:
        return future.result()

    def abort_everything(self, ensure_ready: bool = True) -> None:
        self.close(kill=True)

    def close(self, *, kill: bool = False) -> None:
        if self._executor is not None:
            self._executor.shutdown(kill_workers=kill)
