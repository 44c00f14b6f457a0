"""The service over HTTP on loopback, each figure beside a baseline from the same run.

    python -m benchmarks.service DATA_FOLDER [batch] [probe] [photo] [scale] [workers] [start]

DATA_FOLDER holds yaleb32.zip, yaleb96.zip and lfw.zip. `make benchmark` installs what this needs.
"""

import argparse
import io
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import asdict
from itertools import cycle
from pathlib import Path

import dlib
import numpy as np
import psutil
from PIL import Image

from app.faces.models import ModelPaths
from benchmarks import solver
from benchmarks.research import read_folders
from tests.support.service import Api, Server, images, picture, zipped

Row = tuple[str, str, str, str]  # the work, its time, the baseline's, and the ratio
Folders = dict[str, list[bytes]]

LBPH = Path(__file__).with_name("lbph.py")
OPENCV_CONTRIB = Path(sys.prefix) / "opencv-contrib"


def median_seconds(work: Callable[[], object], repeats: int) -> float:
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds)


def in_turns(*timers: Callable[[], float], rounds: int) -> list[float]:
    """Each one's median. They alternate, so that a machine's slow spells hit all alike."""
    seconds = [[timer() for timer in timers] for _ in range(rounds)]
    return [statistics.median(own) for own in zip(*seconds, strict=True)]


def ms(seconds: float) -> str:
    return f"{seconds * 1000:,.{int(seconds < 0.1)}f} ms"


def enroll(api: Api, gallery: str, folders: Folders) -> None:
    files = {f"{name}/{at}": file for name, own in folders.items() for at, file in enumerate(own)}
    api.enroll_zip(gallery, zipped(files))


def sender(api: Api, gallery: str, files: list, **options: object) -> Callable[[], None]:
    """The body is encoded once: the client's work is not the service's."""
    path, form = f"{gallery}/identifications?wait=600", {"options": json.dumps(options)}
    request = api.build_request("POST", path, data=form, files=files)
    headers, body = {"content-type": request.headers["content-type"]}, request.read()

    def send() -> None:
        reply = api.post(path, content=body, headers=headers)
        assert b'"status":"succeeded"' in reply.content[:200], reply.text[:1000]

    send()  # warms the worker
    return send


def batch(data: Path, scratch: Path) -> Iterator[Row]:
    folders, end = read_folders(data / "yaleb32.zip"), solver.LABELED + solver.UNLABELED
    probes = [file for own in folders.values() for file in own[solver.LABELED : end]]
    archive = [("archive", zipped({f"{at}.png": file for at, file in enumerate(probes)}))]
    same = asdict(solver.WEIGHTS) | {"dimensions": solver.DIMENSIONS, "exact": True}
    baseline = solver.baseline(data / "yaleb32.zip").seconds
    with Server(scratch) as server:
        gallery = server.api.gallery(features="pixels")
        enroll(server.api, gallery, {name: own[: solver.LABELED] for name, own in folders.items()})
        for work, files, options in (
            ("as 912 parts, the baseline's weights", images(*probes), same),
            ("as 912 parts, default options", images(*probes), {}),
            ("as one zip, default options", archive, {}),
        ):
            seconds = median_seconds(sender(server.api, gallery, files, **options), 9)
            ratio = f"{baseline / seconds:.0f}x faster"
            yield f"Yale B 8+24 {work}", ms(seconds), f"Algorithm 1: {ms(baseline)}", ratio


def probe(data: Path, scratch: Path) -> Iterator[Row]:
    folders = read_folders(data / "yaleb96.zip")
    known = {name: own[: 27 if at < 12 else 26] for at, (name, own) in enumerate(folders.items())}
    probes = [own[30] for own in folders.values()]
    files = {f"known/{name}/{at}": f for name, own in known.items() for at, f in enumerate(own)}
    (scratch / "lbph.zip").write_bytes(
        zipped(files | {f"probe/-/{at}": f for at, f in enumerate(probes)})
    )
    environment = os.environ | {"PYTHONPATH": str(OPENCV_CONTRIB)}
    command, pipe = [sys.executable, LBPH, scratch / "lbph.zip"], subprocess.PIPE
    with (
        Server(scratch) as server,
        subprocess.Popen(command, env=environment, stdin=pipe, stdout=pipe, bufsize=0) as lbph,
    ):

        def lbph_seconds() -> float:
            lbph.stdin.write(b"\n")
            return float(lbph.stdout.readline())

        gallery = server.api.gallery(features="gradient")
        enroll(server.api, gallery, known)
        senders = cycle([sender(server.api, gallery, images(file)) for file in probes])
        predict, trip, seconds = in_turns(
            lbph_seconds,
            lambda: median_seconds(lambda: server.api.get("/healthz"), len(probes)),
            lambda: median_seconds(lambda: next(senders)(), len(probes)),
            rounds=15,
        )
    yield (
        f"One probe, warm `gradient` gallery of {len(files):,}",
        ms(seconds),
        f"LBPH `predict`: {ms(predict)}, plus a round trip: {ms(trip)}",
        f"{(predict + trip) / seconds:.2f}x the speed",
    )


def photo(data: Path, scratch: Path) -> Iterator[Row]:
    folders = read_folders(data / "lfw.zip")
    del folders["strangers"]
    people = dict(list(folders.items())[:50])
    small = [own[2] for own in people.values()][:10]
    scene = Image.new("RGB", (4000, 3000), "grey")
    for at, file in enumerate(small[:4]):
        scene.paste(Image.open(io.BytesIO(file)).resize((750, 750)), (100 + 950 * at, 1000))
    scene.save(large := io.BytesIO(), "JPEG")

    detect = dlib.get_frontal_face_detector()
    align = dlib.shape_predictor(str(ModelPaths().locate("landmarks")))
    network = dlib.face_recognition_model_v1(str(ModelPaths().locate("embedder")))

    def by_dlib(file: bytes) -> None:
        pixels = np.asarray(Image.open(io.BytesIO(file)).convert("RGB"))
        for box in detect(pixels, 1):  # enlarged once, to find faces of 40 pixels as we do
            network.compute_face_descriptor(pixels, align(pixels, box))

    def row(work: str, files: list[bytes]) -> Row:
        senders = cycle([sender(server.api, gallery, images(file)) for file in files])
        again = cycle(files)
        theirs, ours = in_turns(
            lambda: median_seconds(lambda: by_dlib(next(again)), len(files)),
            lambda: median_seconds(lambda: next(senders)(), len(files)),
            rounds=3,
        )
        return (
            work,
            ms(ours),
            f"dlib alone, no HTTP: {ms(theirs)}",
            f"{theirs / ours:.1f}x the speed",
        )

    with Server(scratch) as server:
        gallery = server.api.gallery(features="deep")
        enroll(server.api, gallery, {name: own[:2] for name, own in people.items()})
        yield row("One photo of 250 x 250, `deep` gallery of 100", small)
        yield row("One of 12 megapixels with four people", [large.getvalue()])


def scale(_data: Path, scratch: Path) -> Iterator[Row]:
    """Synthetic faces, four to a subject: no real set at hand is this large."""
    probes = images(*(picture(subject, 7) for subject in range(0, 500, 5)))
    with Server(scratch) as server:
        api, gallery = server.api, server.api.gallery(features="gradient")

        def grow(first: int, last: int) -> None:
            for start in range(first, last, 500):
                people = range(start, start + 500)
                enroll(api, gallery, {f"s{n}": [picture(n, k) for k in range(4)] for n in people})

        grow(0, 500)
        small = median_seconds(sender(api, gallery, probes), 3)
        grow(500, 5000)
        api.result(api.post(f"{gallery}/refits"))
        large = median_seconds(sender(api, gallery, probes), 3)
        newcomers = iter(range(5000, 5005))

        def enroll_then_identify() -> None:
            file = picture(newcomer := next(newcomers), 0)
            api.enroll(gallery, f"s{newcomer}", file)
            assert api.identify(gallery, file)["probes"][0]["identity"]["name"] == f"s{newcomer}"

        added = median_seconds(enroll_then_identify, 5)
        refit = median_seconds(lambda: api.result(api.post(f"{gallery}/refits")), 1)
        api_memory = psutil.Process(server.process.pid).memory_info().rss
        server.stop()
    # The largest of all ended descendants, which is this worker. Linux counts in KiB.
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024
    yield (
        "100 probes against 20,000 faces",
        f"{ms(large)}; worker's peak {peak / 1e9:.2f} GB, API {api_memory / 1e9:.2f} GB",
        f"against 2,000: {ms(small)}",
        f"{large / small:.1f}x the time",
    )
    ratio = f"{refit / added:.0f}x faster"
    yield "Enroll one into 20,000, then identify it", ms(added), f"a full refit: {ms(refit)}", ratio


def workers(data: Path, scratch: Path) -> Iterator[Row]:
    folders = read_folders(data / "yaleb96.zip")
    probes = images(*(file for own in folders.values() for file in own[8:12]))

    def timer(count: int) -> Callable[[], float]:
        server = stack.enter_context(Server(scratch, workers=count, data_dir=scratch / str(count)))
        gallery = server.api.gallery(features="gradient")
        enroll(server.api, gallery, {name: own[:8] for name, own in folders.items()})
        send = sender(server.api, gallery, probes)
        return lambda: (
            median_seconds(lambda: list(clients.map(lambda _: send(), range(24))), 1) / 24
        )

    with ExitStack() as stack, ThreadPoolExecutor(4) as clients:
        one, two = in_turns(timer(1), timer(2), rounds=7)
    work = f"Jobs of {len(probes)} probes from 4 clients, 2 workers"
    yield work, f"{1 / two:.1f} a second", f"1 worker: {1 / one:.1f} a second", f"{one / two:.2f}x"


def start(_data: Path, scratch: Path) -> Iterator[Row]:
    def until_ready(folder: Path) -> float:
        started = time.perf_counter()
        with Server(scratch, workers=2, data_dir=folder):
            return time.perf_counter() - started

    imports = [sys.executable, "-c", "import fastapi, numpy, scipy.linalg, sqlalchemy, uvicorn"]
    bare = median_seconds(lambda: subprocess.run(imports, check=True), 5)
    for work in ("a new database", "an existing database"):
        seconds = statistics.median(until_ready(scratch / str(at)) for at in range(5))
        baseline = f"importing its libraries: {ms(bare)}"
        yield f"Start to ready, {work}", ms(seconds), baseline, f"{seconds / bare:.1f}x the time"


def main() -> None:
    parts = {part.__name__: part for part in (batch, probe, photo, scale, workers, start)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(parts)}")
    arguments = parser.parse_args()
    print("| Work | Measured | Baseline | Ratio |\n|---|---|---|---|")
    for name in arguments.parts or parts:
        with tempfile.TemporaryDirectory() as scratch:
            for row in parts[name](arguments.data.resolve(), Path(scratch)):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
