from prometheus_client.parser import text_string_to_metric_families

from tests.support.service import eventually, picture


def total(api, name, **labels):
    families = text_string_to_metric_families(api.get("/metrics").text)
    samples = (sample for family in families for sample in family.samples)
    return sum(s.value for s in samples if s.name == name and labels.items() <= s.labels.items())


def test_metrics_count_requests_jobs_and_solves(api):
    gallery = api.gallery(4)
    wanted = {
        "sparseface_requests_total": {"route": "/v1/galleries/{name}/identifications"},
        "sparseface_job_seconds_count": {"kind": "identification", "status": "succeeded"},
        "sparseface_solver_seconds_bucket": {"le": "+Inf"},
        "sparseface_unconverged_solves_total": {},
    }
    before = [total(api, name, **labels) for name, labels in wanted.items()]

    api.identify(gallery, picture(1, 7))
    cut_short = api.identify(gallery, picture(1, 7), max_iterations=2, tolerance=1e-6)

    after = [total(api, name, **labels) for name, labels in wanted.items()]
    assert not cut_short["solver"]["converged"]
    assert [new - old for old, new in zip(before, after, strict=True)] == [2, 2, 2, 1]
    assert total(api, "sparseface_workers") == 1
    assert gallery.rpartition("/")[2] not in api.get("/metrics").text


def test_a_request_id_ties_the_reply_to_the_logs_of_request_and_job(server, api):
    gallery = api.gallery(1, 1)
    response = api.post_probes(gallery, picture(1, 7), headers={"X-Request-ID": "trace-1"})

    def logged(event):
        return [line for line in server.events(event) if line["request_id"] == "trace-1"]

    assert response.headers["x-request-id"] == "trace-1"
    assert eventually(lambda: logged("job"))[0]["job"] == response.json()["id"]
    assert eventually(lambda: logged("request"))[0]["status"] == response.status_code
    forged = api.get("/healthz", headers={"X-Request-ID": 'x", "level": "error'})
    assert forged.headers["x-request-id"].isalnum()
