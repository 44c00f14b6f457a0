import asyncio
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil
import pytest

from tests.support.service import images, people, picture, problem

NOW = {"wait": 0}
MANY = [picture(1, shot) for shot in range(5, 10)]  # too many to overtake a long job


@pytest.fixture(scope="module")
def large(server):
    return server.api.gallery(40, 4, features="pixels")


@pytest.fixture
def busy(api, large):
    """The path of a long job that holds the server's only worker."""
    path = api.occupy(large)
    yield path
    api.delete(path)


def test_a_job_that_is_not_waited_for_answers_202_and_can_be_fetched(api, large, busy):
    response = api.post_probes(large, *MANY, params=NOW)
    assert (response.status_code, response.json()["status"]) == (202, "queued")
    assert api.json(response.headers["location"], wait=0.1)["result"] is None

    api.post(f"{busy}/cancel")

    job = api.json(response.headers["location"], wait=120)
    assert (job["status"], job["progress"], job["result"]["total"]) == ("succeeded", 1, 5)


def test_a_running_job_reports_progress_and_can_be_cancelled(api, large, busy):
    assert 0 < api.json(busy)["progress"] < 1
    with ThreadPoolExecutor() as threads:
        waiter = threads.submit(api.json, busy, wait=120)
        assert api.post(f"{busy}/cancel").json()["status"] == "cancelled"
        assert waiter.result()["status"] == "cancelled"

    assert api.post(f"{busy}/cancel").json()["result"] is None
    assert api.identify(large, *MANY)["total"] == 5  # the worker is free again


def test_a_cancelled_enrollment_adds_nothing(api, large, busy):
    gallery = api.gallery()
    files = {"archive": ("a.zip", people())}
    path = api.post(f"{gallery}/enrollments", files=files, params=NOW).headers["location"]
    api.post(f"{path}/cancel")
    api.delete(busy)

    api.identify(large, *MANY)
    assert api.json(gallery)["faces"] == 0


def test_an_ended_job_cannot_be_cancelled_but_can_be_deleted(api, large):
    path = api.post_probes(large, picture(1, 7), params={"wait": 120}).headers["location"]

    assert problem(api.post(f"{path}/cancel"), 409)["code"] == "job_ended"
    assert api.delete(path).status_code == 204
    problem(api.get(path), 404)


def test_a_long_batch_does_not_starve_a_single_probe(api, large, busy):
    assert api.identify(large, picture(3, 0))["probes"][0]["closest"]["name"] == "s3"
    assert api.json(busy)["status"] == "running"


def test_a_probe_sees_an_enrollment_that_was_only_acknowledged(api, large, busy):
    gallery = api.gallery()
    files = {"archive": ("a.zip", people())}
    assert api.post(f"{gallery}/enrollments", files=files, params=NOW).status_code == 202
    probe = api.post_probes(gallery, picture(2, 7), params={"wait": 1})
    assert probe.json()["status"] == "queued"  # it could overtake, but must not

    api.delete(busy)

    assert api.result(probe)["probes"][0]["identity"]["name"] == "s2"


def test_the_old_features_serve_until_the_new_are_ready(api, large, busy):
    gallery = api.gallery(2, 2, features="gradient")
    change = api.patch(gallery, json={"features": "pixels"}, params=NOW)

    assert api.identify(gallery, picture(2, 7))["features"] == "gradient"
    api.enroll(gallery, "late", picture(3, 0))
    api.delete(busy)
    api.result(change)
    result = api.identify(gallery, picture(3, 0))
    assert (result["features"], result["probes"][0]["closest"]["name"]) == ("pixels", "late")


def test_waiting_takes_no_thread_and_no_connection(server, api, busy):
    async def crowd():
        limits = httpx.Limits(max_connections=None)
        options = {"base_url": server.url, "timeout": 200, "limits": limits, "trust_env": False}
        async with httpx.AsyncClient(**options) as client:
            waiters = [
                asyncio.create_task(client.get(busy, params={"wait": 180})) for _ in range(120)
            ]
            await asyncio.sleep(1)
            assert (await client.get("/readyz")).is_success
            assert not any(waiter.done() for waiter in waiters)
            threads = psutil.Process(server.process.pid).num_threads()
            await client.post(f"{busy}/cancel")
            return threads, {(await waiter).json()["status"] for waiter in waiters}

    threads, statuses = asyncio.run(crowd())
    assert threads < 60
    assert statuses == {"cancelled"}


def test_jobs_are_listed_newest_first_and_filtered(api):
    gallery = api.gallery(2)
    api.identify(gallery, picture(1, 7))
    name = gallery.rpartition("/")[2]

    listed = api.json("/v1/jobs", gallery=name)["items"]
    assert [(job["kind"], job["result"]) for job in listed] == [
        ("identification", None),
        ("enrollment", None),
    ]
    assert api.json("/v1/jobs", gallery=name, kind="enrollment", status="succeeded")["total"] == 1


def test_a_retried_post_is_one_job_even_when_the_tries_overlap(api):
    gallery = api.gallery()

    def post(file):
        form = {"data": {"subject": "ann"}, "files": images(file)}
        return api.post(f"{gallery}/enrollments", headers={"Idempotency-Key": gallery}, **form)

    with ThreadPoolExecutor() as threads:
        jobs = [api.ended(reply) for reply in threads.map(post, [picture(1, 0)] * 6)]

    assert len({job["id"] for job in jobs}) == 1
    assert jobs[-1]["result"]["enrolled"] == 1
    assert problem(post(picture(1, 1)), 422)["code"] == "idempotency_key_reused"


def test_every_other_post_can_be_retried_too(api):
    gallery = api.gallery(2, 1)
    source, target = (api.subject_id(gallery, name) for name in ("s1", "s2"))

    def twice(path, body):
        headers = {"Idempotency-Key": gallery + path}
        return [api.post(path, json=body, headers=headers) for _ in range(2)]

    for path, body in (
        ("/v1/galleries", {"name": gallery.rpartition("/")[2] + "-2"}),
        (f"{gallery}/subjects", {"name": "ann"}),
        (f"{gallery}/subjects/{source}/merge", {"into": target}),
    ):
        first, second = twice(path, body)
        assert first.is_success
        assert (second.status_code, second.json()) == (first.status_code, first.json())
    first, second = twice("/v1/keys", {"scope": "identify"})
    assert first.json()["id"] in problem(second, 409)["detail"]
