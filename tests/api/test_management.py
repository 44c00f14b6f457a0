import io

from PIL import Image

from tests.support.service import picture, problem


def closest(api, gallery, subject):
    return api.identify(gallery, picture(subject, 7))["probes"][0]["closest"]["name"]


def test_a_gallery_is_created_listed_and_deleted(api):
    gallery = api.gallery(2, features="pixels")
    name = gallery.rpartition("/")[2]
    job = api.ended(api.post_probes(gallery, picture(1, 7)))

    assert problem(api.post("/v1/galleries", json={"name": name}), 409)["code"] == "gallery_exists"
    assert api.json(gallery) in api.json("/v1/galleries", limit=1000)["items"]
    assert api.delete(gallery).status_code == 204
    assert problem(api.get(gallery), 404)["code"] == "gallery_not_found"
    assert problem(api.get(f"/v1/jobs/{job['id']}"), 404)["code"] == "job_not_found"


def test_a_gallery_made_again_under_its_old_name_knows_nobody_from_before(api):
    gallery = api.gallery(2)
    assert closest(api, gallery, 1) == "s1"
    api.delete(gallery)
    api.post("/v1/galleries", json={"name": gallery.rpartition("/")[2]})
    api.enroll(gallery, "new", picture(3, 0))

    assert [s["name"] for s in api.identify(gallery, picture(1, 7))["subjects"]] == ["new"]


def test_every_change_raises_the_revision_and_shows_in_the_next_answer(api):
    gallery = api.gallery(3)
    revisions = [api.identify(gallery, picture(1, 7))["gallery_revision"]]

    def listed():
        result = api.identify(gallery, picture(1, 7))
        assert result["gallery_revision"] > revisions[-1]
        revisions.append(result["gallery_revision"])
        return {subject["name"]: subject["faces"] for subject in result["subjects"]}

    def path(name):
        return f"{gallery}/subjects/{api.subject_id(gallery, name)}"

    face = api.enroll(gallery, "s4", picture(4, 0), picture(4, 1))["pictures"][0]["face_id"]
    assert listed() == {"s1": 3, "s2": 3, "s3": 3, "s4": 2}
    api.patch(path("s1"), json={"name": "t1"})
    assert listed() == {"s2": 3, "s3": 3, "s4": 2, "t1": 3}
    api.delete(f"{gallery}/faces/{face}")
    assert listed() == {"s2": 3, "s3": 3, "s4": 1, "t1": 3}
    api.post(f"{path('s4')}/merge", json={"into": api.subject_id(gallery, "s3")})
    assert listed() == {"s2": 3, "s3": 4, "t1": 3}
    api.delete(path("s2"))
    assert listed() == {"s3": 4, "t1": 3}
    assert closest(api, gallery, 1) == "t1"


def test_subjects_and_faces_come_in_pages(api):
    gallery = api.gallery(5, 2)
    first = api.json(f"{gallery}/subjects", limit=3)
    second = api.json(f"{gallery}/subjects", limit=3, offset=first["next_offset"])

    assert [s["name"] for s in first["items"] + second["items"]] == [f"s{n}" for n in range(1, 6)]
    assert (first["total"], second["next_offset"]) == (5, None)
    assert api.json(f"{gallery}/subjects", search="S4")["total"] == 1
    assert api.json(f"{gallery}/subjects", search="%")["total"] == 0
    assert api.json(f"{gallery}/faces", limit=1)["total"] == 10
    own = api.json(f"{gallery}/faces", subject_id=first["items"][1]["id"])["items"]
    assert [face["filename"] for face in own] == ["s2/0.png", "s2/1.png"]
    assert own[0]["id"] == first["items"][1]["first_face_id"]


def test_renaming_to_a_taken_name_is_refused(api):
    gallery = api.gallery(2, 1)
    response = api.patch(f"{gallery}/subjects/{api.subject_id(gallery, 's1')}", json={"name": "s2"})
    assert problem(response, 409)["code"] == "subject_exists"


def test_a_merge_keeps_metadata_and_earlier_results(api):
    gallery = api.gallery(3)
    source, target = (api.subject_id(gallery, name) for name in ("s1", "s2"))
    api.patch(f"{gallery}/subjects/{source}", json={"metadata": {"a": 1, "b": 1}})
    api.patch(f"{gallery}/subjects/{target}", json={"metadata": {"b": 2}})
    before = api.ended(api.post_probes(gallery, picture(1, 7)))

    merged = api.post(f"{gallery}/subjects/{source}/merge", json={"into": target}).json()

    assert (merged["faces"], merged["metadata"]) == (6, {"a": 1, "b": 2})
    assert api.json(f"/v1/jobs/{before['id']}") == before
    problem(api.get(f"{gallery}/subjects/{source}"), 404)
    problem(api.post(f"{gallery}/subjects/{target}/merge", json={"into": target}), 422)


def test_deleting_a_subject_takes_it_out_of_stored_results_and_leaves_the_others(api):
    gallery = api.gallery(3)
    job = api.ended(api.post_probes(gallery, picture(1, 7), picture(3, 7)))
    api.delete(f"{gallery}/subjects/{api.subject_id(gallery, 's1')}")

    result = api.json(f"/v1/jobs/{job['id']}")["result"]

    erased, kept = result["probes"]
    assert [subject["name"] for subject in result["subjects"]] == ["s2", "s3"]
    assert [erased[key] for key in ("identity", "closest", "ccr", "filename")] == [None] * 4
    assert kept == job["result"]["probes"][1] | {"ccr": job["result"]["probes"][1]["ccr"][1:]}


def test_a_mislabeled_face_can_be_given_to_its_subject_and_is_erased_with_it(api):
    gallery = api.gallery(2)
    files = [("images", ("of-s2.png", picture(2, 7)))]
    job = api.ended(api.post(f"{gallery}/enrollments", data={"subject": "s1"}, files=files))
    face, subject = job["result"]["pictures"][0]["face_id"], api.subject_id(gallery, "s2")

    moved = api.patch(f"{gallery}/faces/{face}", json={"subject_id": subject}).json()

    assert moved["subject"]["name"] == "s2"
    assert [each["faces"] for each in api.identify(gallery, picture(2, 8))["subjects"]] == [3, 4]
    api.delete(f"{gallery}/subjects/{subject}")
    assert "of-s2" not in api.get(f"/v1/jobs/{job['id']}").text


def test_ids_do_not_reach_across_galleries(api):
    gallery, other = api.gallery(1, 1), api.gallery()
    (face,) = api.json(f"{gallery}/faces")["items"]

    assert problem(api.get(f"{other}/faces/{face['id']}/image"), 404)["code"] == "face_not_found"
    problem(api.delete(f"{other}/subjects/{face['subject']['id']}"), 404)


def test_changing_the_features_extracts_the_stored_pictures_again(api):
    gallery = api.gallery(3, features="gradient")
    assert api.identify(gallery, picture(2, 7))["features"] == "gradient"

    job = api.ended(api.patch(gallery, json={"features": "pixels"}))

    assert (job["kind"], job["result"]["unusable"]) == ("reextraction", [])
    assert api.json(gallery)["features"] == "pixels"
    result = api.identify(gallery, picture(2, 0))
    assert (result["features"], result["probes"][0]["closest"]["name"]) == ("pixels", "s2")


def test_features_that_find_no_face_leave_the_gallery_as_it_was(api):
    gallery, out = api.gallery(features="pixels"), io.BytesIO()
    Image.linear_gradient("L").save(out, "PNG")
    api.enroll(gallery, "ramp", out.getvalue())
    before = api.json(gallery)

    job = api.ended(api.patch(gallery, json={"detect": True}))

    assert (job["status"], job["error"]["code"]) == ("failed", "no_usable_faces")
    assert api.json(gallery) == before
    assert api.identify(gallery, out.getvalue())["probes"][0]["closest"]["name"] == "ramp"


def test_thumbnails_and_eigenfaces_are_pictures(api):
    gallery = api.gallery(3, features="pixels")
    face = api.json(f"{gallery}/faces")["items"][0]["id"]
    thumbnail = api.get(f"{gallery}/faces/{face}/thumbnail", params={"size": 56})
    assert Image.open(io.BytesIO(thumbnail.content)).size == (48, 56)

    assert "refits" in problem(api.get(f"{gallery}/eigenfaces/0"), 404)["detail"]
    api.result(api.post(f"{gallery}/refits"))
    first, second = (api.get(f"{gallery}/eigenfaces/{at}").content for at in (0, 1))
    assert Image.open(io.BytesIO(first)).format == "PNG"
    assert first != second
    problem(api.get(f"{gallery}/eigenfaces/999"), 404)
