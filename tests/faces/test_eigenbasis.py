import numpy as np
import pytest

from app.faces import eigenbasis
from app.faces.eigenbasis import Basis


def fit(vectors, labels=None, dimensions=20, within=1, floor=1e-6):
    labels = np.arange(len(vectors)) if labels is None else labels
    return eigenbasis.fit(vectors, labels, dimensions=dimensions, within=within, floor=floor)


def cloud(count, length):
    """Its variance falls from each coordinate to the next."""
    noise = np.random.default_rng(0).standard_normal((count, length), np.float32)
    return noise * np.float32(0.9) ** np.arange(length, dtype=np.float32).clip(max=60)


@pytest.mark.parametrize("shape", [(50, 200), (200, 50), (300, 400)], ids=["few", "many", "sketch"])
def test_axes_are_the_leading_singular_vectors(shape, monkeypatch):
    monkeypatch.setattr(eigenbasis, "EXACT_UP_TO", 250)
    vectors = cloud(*shape)
    axes = fit(vectors).axes
    np.testing.assert_allclose(axes @ axes.T, np.eye(20), atol=1e-4)
    expected = np.linalg.svd(vectors, full_matrices=False).Vh[:10]
    assert np.abs(np.sum(axes[:10] * expected, axis=1)).min() > 0.999


def test_a_sampled_fit_ignores_the_order_of_the_faces(monkeypatch):
    monkeypatch.setattr(eigenbasis, "EXACT_UP_TO", 50)
    monkeypatch.setattr(eigenbasis, "SAMPLE", 100)
    vectors = cloud(300, 80)
    np.testing.assert_allclose(fit(vectors).axes, fit(vectors[::-1]).axes, atol=1e-3)


def test_coordinates_are_white():
    vectors = cloud(200, 50)
    coordinates = fit(vectors).project(vectors)
    np.testing.assert_allclose(coordinates.T @ coordinates / 200, np.eye(20), atol=1e-3)


def test_within_shrinks_what_varies_for_one_subject():
    vectors = np.float32([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    basis = fit(vectors, np.array([0, 0, 1, 1]), within=16)
    between, inside = np.linalg.norm(basis.project(np.eye(2, dtype=np.float32)), axis=1)
    assert between / inside == pytest.approx(4, rel=1e-3)


def test_a_subject_with_many_pictures_weighs_no_more():
    vectors = cloud(5, 30)
    labels = np.array([0] * 40 + [1, 2, 3, 4])
    np.testing.assert_allclose(fit(vectors[labels], labels).axes, fit(vectors).axes, atol=1e-4)


@pytest.mark.parametrize("count", [1, 7, 70])
@pytest.mark.parametrize("value", [0, 0.2])
def test_identical_faces_give_one_finite_axis(count, value, monkeypatch):
    monkeypatch.setattr(eigenbasis, "EXACT_UP_TO", 50)
    vectors = np.full((count, 60), value, np.float32)
    basis = fit(vectors)
    assert basis.dimensions == 1
    assert np.isfinite(basis.project(vectors)).all()


def test_bytes_round_trip():
    basis = fit(cloud(30, 40))
    loaded = Basis.from_bytes(basis.to_bytes())
    np.testing.assert_array_equal(loaded.axes, basis.axes)
    np.testing.assert_array_equal(loaded.whitening, basis.whitening)


def test_damaged_or_foreign_bytes_are_refused(monkeypatch):
    data = fit(cloud(30, 40)).to_bytes()
    for damaged in (b"", data[:200], b"not a basis"):
        with pytest.raises(ValueError, match="damaged"):
            Basis.from_bytes(damaged)
    monkeypatch.setattr(eigenbasis, "VERSION", eigenbasis.VERSION + 1)
    with pytest.raises(ValueError, match="another format"):
        Basis.from_bytes(data)


def test_an_eigenface_shows_its_axis():
    ramp = np.tile(np.arange(32, dtype=np.float32), 32)
    picture = eigenbasis.eigenface(fit(ramp[None]), 0)
    assert picture.dtype == np.uint8
    np.testing.assert_array_equal(picture, np.rint(ramp.reshape(32, 32) * 255 / 31))
