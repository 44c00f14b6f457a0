"""For each line that it reads, prints the median seconds of OpenCV LBPH's `predict`.

It runs in a process of its own, because OpenCV's contrib build cannot share one with ours.
"""

import statistics
import sys
import time
import zipfile

import cv2
import numpy as np


def main() -> None:
    pictures: dict[str, list[np.ndarray]] = {"known": [], "probe": []}
    subjects = []
    with zipfile.ZipFile(sys.argv[1]) as archive:
        for name in archive.namelist():
            role, subject, _ = name.split("/")
            data = np.frombuffer(archive.read(name), np.uint8)
            pictures[role].append(cv2.imdecode(data, cv2.IMREAD_GRAYSCALE))
            if role == "known":
                subjects.append(subject)
    model = cv2.face.LBPHFaceRecognizer_create()
    model.train(pictures["known"], np.unique(subjects, return_inverse=True)[1])
    for _ in sys.stdin:
        seconds = []
        for probe in pictures["probe"]:
            started = time.perf_counter()
            model.predict(probe)
            seconds.append(time.perf_counter() - started)
        print(statistics.median(seconds), flush=True)


if __name__ == "__main__":
    main()
