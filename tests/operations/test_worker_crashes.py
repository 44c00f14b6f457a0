"""Workers that are killed or frozen, beside an API that goes on."""

import contextlib
import fcntl
import os
import signal
import time
from types import SimpleNamespace

import psutil
import pytest

from tests.support.operations import (
    BRISK,
    Workers,
    assert_sound,
    connect,
    faces_by_name,
    live_workers,
    post_enrollment,
    rows,
    slow_pictures,
    small_gallery,
    solving,
    succeeded,
    tiny,
    under_way,
    unique,
)
from tests.support.service import Server, database, eventually, is_running


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def site(request, tmp_path_factory):
    directory = tmp_path_factory.mktemp("crashes")
    with database(request.param, directory) as storage:
        settings = storage | BRISK | {"max_attempts": 2}
        with (
            Workers(directory, **settings) as pool,
            Server(directory, workers=0, **settings) as server,
        ):
            yield SimpleNamespace(
                api=server.api,
                server=server,
                pool=pool,
                storage=storage,
                another_pool=lambda: Workers(directory, **settings),
            )


@pytest.fixture
def gallery(site):
    yield small_gallery(site.api)
    assert_sound(site.storage)


@contextlib.contextmanager
def frozen(pid):
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGCONT)


def test_a_job_whose_worker_is_killed_mid_solve_is_run_again(site, gallery):
    path = solving(site.api, gallery)
    os.kill(site.pool.child(), signal.SIGKILL)

    job = succeeded(site.api, path)
    assert job["attempts"] == 2
    assert [probe["index"] for probe in job["result"]["probes"]] == list(range(60))
    eventually(lambda: site.pool.outcomes(path) == ["succeeded"])


def test_a_job_that_keeps_killing_its_worker_fails_and_others_go_on(site, gallery):
    poison = solving(site.api, gallery, iterations=10_000)
    # Too many pictures to overtake the solve.
    behind = post_enrollment(site.api, gallery, "next", *(tiny(5, shot) for shot in range(5)))
    os.kill(site.pool.child(), signal.SIGKILL)
    under_way(site.api, poison, attempt=2)
    os.kill(site.pool.child(), signal.SIGKILL)

    job = site.api.json(poison, wait=120)
    assert (job["status"], job["error"]["code"]) == ("failed", "worker_lost")
    assert "2 times" in job["error"]["detail"]
    assert succeeded(site.api, behind)["attempts"] == 1
    assert faces_by_name(site.api, gallery)["next"] == 5


def test_a_frozen_worker_that_wakes_does_not_enroll_again(site, gallery):
    files = slow_pictures()
    path = post_enrollment(site.api, gallery, "new", *files)
    under_way(site.api, path)
    with contextlib.ExitStack() as thaw:
        freeze_outside_a_write(site, thaw)
        with site.another_pool() as other:
            job = succeeded(site.api, path)
            revision = site.api.json(gallery)["revision"]
            assert other.stop() == 0

    # Or it was caught in a PostgreSQL session, and finds that ended.
    eventually(lambda: site.pool.outcomes(path) or site.pool.events("job interrupted"))
    assert site.pool.outcomes(path) in ([], ["superseded"])
    assert site.api.json(path) == job
    assert (job["attempts"], job["result"]["enrolled"]) == (2, len(files))
    assert site.api.json(gallery)["revision"] == revision
    assert faces_by_name(site.api, gallery)["new"] == len(files)
    assert site.api.enroll(gallery, "later", tiny(6))["enrolled"] == 1


def freeze_outside_a_write(site, thaw):
    """The pool too, as when a machine is paused: it would kill a worker that froze alone."""
    with contextlib.ExitStack() as held:
        if "data_dir" in site.storage:
            lock = held.enter_context((site.storage["data_dir"] / "sparseface.db-lock").open())
            fcntl.flock(lock, fcntl.LOCK_EX)
        for pid in (site.pool.process.pid, site.pool.child()):
            thaw.enter_context(frozen(pid))
            eventually(lambda pid=pid: stopped(pid))


def stopped(pid):
    return psutil.Process(pid).status() == psutil.STATUS_STOPPED


def test_a_worker_frozen_while_it_holds_a_lock_does_not_block_the_gallery(site, gallery):
    worker = site.pool.child()
    freeze = freeze_in_sqlite if "data_dir" in site.storage else freeze_in_postgres
    with contextlib.ExitStack() as thaw:
        enrollments = freeze(site, gallery, worker, thaw)
        created = site.api.post(f"{gallery}/subjects", json={"name": "meanwhile"})
        assert created.status_code == 201

    enrolled = sum(succeeded(site.api, path)["result"]["enrolled"] for path in enrollments)
    assert enrolled == faces_by_name(site.api, gallery)["new"] == 50 * len(enrollments)


def fifty(site, gallery):
    return post_enrollment(site.api, gallery, "new", *(unique(tiny(5)) for _ in range(50)))


def freeze_in_postgres(site, gallery, worker, thaw):
    """In the middle of a batch of inserts, with the gallery locked, and its pool frozen too."""
    with connect(site.storage) as blocker, blocker.transaction():
        blocker.execute("LOCK vectors IN EXCLUSIVE MODE")
        path = fifty(site, gallery)
        waiting = "SELECT FROM pg_locks WHERE NOT granted AND relation = 'vectors'::regclass"
        eventually(lambda: rows(site.storage, waiting))
        for pid in (site.pool.process.pid, worker):
            thaw.enter_context(frozen(pid))
    return [path]


def freeze_in_sqlite(site, gallery, worker, thaw):
    """Stops the worker again and again, until it is caught with the turn to write."""
    enrollments = []
    with (site.storage["data_dir"] / "sparseface.db-lock").open() as lock:

        def taken():
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                return True
            fcntl.flock(lock, fcntl.LOCK_UN)
            return False

        def stays_taken():
            return all(time.sleep(0.02) or taken() for _ in range(20))

        def caught():
            enrollments.append(fifty(site, gallery))
            for _ in range(1000):
                if taken():
                    with contextlib.ExitStack() as attempt:
                        attempt.enter_context(frozen(worker))
                        if stays_taken():
                            return thaw.enter_context(attempt.pop_all())
                time.sleep(0.001)
            return None

        eventually(caught, what="the worker to be caught writing")
    return enrollments


def test_no_worker_outlives_its_pool_even_if_frozen(site):
    with site.another_pool() as other:
        eventually(lambda: live_workers(site.api) == 2)
        worker = other.child()
        with frozen(worker):
            eventually(lambda: stopped(worker))
            other.process.kill()
            eventually(lambda: not is_running(worker), what="the orphan to end")
    eventually(lambda: live_workers(site.api) == 1)
