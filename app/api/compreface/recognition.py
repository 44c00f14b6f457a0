"""`/recognize` and `/faces/{id}/verify`."""

from typing import Any

from fastapi import APIRouter, Request
from starlette.concurrency import run_in_threadpool

from app.api.compreface import wire
from app.api.compreface.faces import face_id
from app.api.compreface.jobs import entries_of, no_face, require_face
from app.api.compreface.wire import Identifying
from app.store import faces, subjects
from app.store.tables import Record
from app.store.uploads import Upload

router = APIRouter()

MAX_PREDICTIONS = 100


class _Selection:
    """Which of a picture's faces the client asked for."""

    def __init__(self, request: Request) -> None:
        self._limit = int(wire.number(request, "limit", 0, least=0, most=2**31)) or None
        self._threshold = wire.number(request, "det_prob_threshold", 0, least=0, most=1)
        if request.query_params.get("detect_faces", "").lower() == "false":
            self._limit, self._threshold = 1, 0  # the client says that this is one face

    def of(self, entries: list[tuple[Record, dict[str, Any]]]) -> list[dict[str, Any]]:
        """Their bodies, largest face first."""
        bodies = [body for _, body in entries if "erased" not in body]
        for body in bodies:
            require_face(body)
        sure = [body for body in bodies if _probability(body) >= self._threshold]
        if not sure:
            raise no_face()
        return sure[: self._limit]


def _probability(body: dict[str, Any]) -> float:
    """Our detector scores a clear face about 0.9, where clients' thresholds expect 0.99."""
    return 1.0 if body["confidence"] is None else round(1 - (1 - float(body["confidence"])) ** 2, 5)


def _box(body: dict[str, Any]) -> dict[str, Any]:
    box = body["box"] or {"x": 0, "y": 0} | body["picture"]
    return {
        "probability": _probability(body),
        "x_min": box["x"],
        "y_min": box["y"],
        "x_max": box["x"] + box["width"],
        "y_max": box["y"] + box["height"],
    }


@router.post("/recognize")
async def recognize(request: Request, visit: Identifying) -> dict[str, Any]:
    selection = _Selection(request)
    count = int(wire.number(request, "prediction_count", 1, least=-1, most=2**31))
    count = MAX_PREDICTIONS if count < 0 else min(max(count, 1), MAX_PREDICTIONS)
    upload, _ = await wire.picture(request, visit)
    found = selection.of(
        await entries_of(visit, "identification", upload, options={}, ranked=count)
    )

    def people() -> dict[int, dict[str, str]]:
        with visit.service.database.read() as connection:
            return subjects.references(connection, visit.gallery.number)

    known = await run_in_threadpool(people)
    return {
        "result": [
            {
                "box": _box(body),
                "subjects": [
                    {"subject": known[number]["name"], "similarity": similarity}
                    for number, similarity in body.get("ranked", ())
                    if number in known
                ],
            }
            for body in found
        ]
    }


@router.post("/faces/{image_id}/verify")
async def verify(request: Request, visit: Identifying, image_id: str) -> dict[str, Any]:
    selection = _Selection(request)

    def claimed() -> Record:
        with visit.service.database.read() as connection:
            return faces.get(connection, visit.gallery.number, face_id(image_id))

    face = await run_in_threadpool(claimed)
    sent, _ = await wire.picture(request, visit)
    upload = Upload(sent.filename, sent.data, face.subject_name)
    entries = await entries_of(visit, "verification", upload, subject=face.subject, face_id=face.id)
    return {
        "result": [
            {"box": _box(body), "subject": face.subject_name, "similarity": body["similarity"]}
            for body in selection.of(entries)
        ]
    }
