"""Stopping the whole service, by force and by request."""

import itertools
import signal
from concurrent.futures import ThreadPoolExecutor

import httpx

from tests.support.operations import (
    Workers,
    assert_sound,
    faces_by_name,
    post_enrollment,
    post_solve,
    small_gallery,
    solving,
    succeeded,
    tiny,
    under_way,
    unique,
)
from tests.support.service import Server, eventually, is_running

ACTIVE = ("queued", "running")


def test_nothing_acknowledged_is_lost_or_doubled_when_everything_is_killed(storage, tmp_path):
    acknowledged = {}

    def enroll_until_cut_off(server, gallery, thread):
        with server.client() as api:
            for name in (f"{thread}-{n}" for n in itertools.count()):
                try:
                    files = unique(tiny(5)), unique(tiny(5, 1))
                    acknowledged[name] = post_enrollment(api, gallery, name, *files)
                except httpx.TransportError:
                    return

    with ThreadPoolExecutor() as threads, Server(tmp_path, **storage) as first:
        gallery = small_gallery(first.api)
        solve = solving(first.api, small_gallery(first.api))
        senders = [threads.submit(enroll_until_cut_off, first, gallery, n) for n in range(2)]
        eventually(lambda: len(acknowledged) >= 12)
        first.kill()
        for sender in senders:
            sender.result()

    with Server(tmp_path, **storage) as second:
        api = second.api
        assert len(succeeded(api, solve)["result"]["probes"]) == 60
        for path in acknowledged.values():
            result = succeeded(api, path)["result"]
            assert (result["enrolled"], result["duplicates"]) == (2, 0)
        eventually(lambda: not any(api.json("/v1/jobs", status=s)["items"] for s in ACTIVE))
        # A request that was cut off may have been committed too, but then as a whole.
        faces = faces_by_name(api, gallery)
        assert set(faces.values()) == {2}
        assert acknowledged.keys() <= faces.keys()
        assert_sound(storage)


def test_sigterm_lets_the_running_job_end_and_answers_its_waiter(storage, tmp_path):
    with ThreadPoolExecutor() as threads, Server(tmp_path, **storage, drain_seconds=100) as server:
        api = server.api
        gallery = small_gallery(api)
        (worker,) = server.worker_pids()
        waiter = threads.submit(post_solve, server.client(), gallery, params={"wait": 120})
        (job,) = eventually(lambda: api.json("/v1/jobs", kind="identification")["items"])
        under_way(api, f"/v1/jobs/{job['id']}")
        server.signal_all(signal.SIGTERM)  # as service managers do

        reply = waiter.result()
        assert (reply.status_code, reply.json()["status"]) == (200, "succeeded")
        assert server.process.wait(60) == 0
        assert not is_running(worker)


def test_a_worker_drains_and_past_its_time_hands_the_job_back_uncharged(storage, tmp_path):
    with (
        Workers(tmp_path, **storage, drain_seconds=0, max_attempts=1) as hasty,
        Server(tmp_path, **storage, workers=0, max_attempts=1) as server,
    ):
        api = server.api
        gallery = small_gallery(api)
        path = solving(api, gallery, iterations=500)
        worker = hasty.child()
        assert hasty.stop() == 0
        assert not is_running(worker)
        job = api.json(path)
        assert (job["status"], job["attempts"]) == ("queued", 0)
        assert api.get("/readyz").status_code == 503

        behind = post_solve(api, gallery).headers["location"]
        with Workers(tmp_path, **storage, drain_seconds=100) as patient:
            under_way(api, path)
            assert patient.stop() == 0
        job = api.json(path)
        assert (job["status"], job["attempts"]) == ("succeeded", 1)
        assert api.json(behind)["status"] == "queued"
