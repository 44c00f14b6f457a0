"""A job and each kind of result. These describe what `job_views` writes."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from app.api.problems import ProblemDocument
from app.api.schemas import Box, FeaturesChoice, Id, SubjectReference
from app.faces.recipe import Features
from app.recognition.options import Method, Solver
from app.store.jobs import Kind, Status

Index = Annotated[int, Field(description="The picture's position in the upload.", examples=[0])]
Filename = Annotated[str | None, Field(description="Null once erased.", examples=["door.jpg"])]
Reason = Annotated[str | None, Field(description="Why there is no answer.", examples=[None])]
Caution = Annotated[str | None, Field(description="Why to doubt this entry.", examples=[None])]
Similarity = Annotated[
    float | None, Field(description="From 0 to 1, with 0.5 at the threshold.", examples=[0.91])
]


class Result(BaseModel):
    gallery_revision: int = Field(
        description="The revision that the job saw or made.", examples=[7]
    )
    total: int = Field(description="How many entries there are on all pages.", examples=[1])


class Probe(BaseModel):
    index: Index
    filename: Filename
    box: Box | None = Field(description="Null where nothing was detected.")
    confidence: float | None = Field(description="The detector's, from 0 to 1.", examples=[0.94])
    similarity: Similarity
    reason: Reason
    warning: Caution


class Candidate(SubjectReference):
    ccr: float = Field(examples=[0.22])


class IdentifiedProbe(Probe):
    status: Literal["identified", "unknown", "no_face", "unreadable"]
    identity: SubjectReference | None = Field(description="`closest`, or null for a stranger.")
    closest: SubjectReference | None = Field(description="The subject with the largest CCR.")
    ccr: list[float] | None = Field(
        description="The category contribution rate of each of `subjects`, in that order.",
        examples=[[0.22]],
    )
    cci: float | None = Field(description="The category concentration index.", examples=[0.88])
    top: list[Candidate] | None = Field(
        default=None, description="Only with `?top=`, in place of `ccr`. Largest first."
    )


class ListedSubject(SubjectReference):
    faces: int = Field(examples=[4])


class SolverReport(BaseModel):
    method: Method
    solver: Solver
    route: str = Field(description="How the problem was posed.", examples=["exact"])
    iterations: int = Field(examples=[19])
    converged: bool
    seconds: float = Field(examples=[0.04])
    dimensions: int = Field(examples=[150])
    lambda1: float
    lambda2: float
    lambda3: float


class IdentificationResult(Result):
    features: Features
    subjects: list[ListedSubject]
    probes: list[IdentifiedProbe] = Field(description="One for each face, in upload order.")
    solver: SolverReport | None = Field(description="Null if no picture held a face.")


class VerifiedProbe(Probe):
    status: Literal["match", "no_match", "no_face", "unreadable"]
    subject: SubjectReference | None


class VerificationResult(Result):
    probes: list[VerifiedProbe]


class EnrolledPicture(BaseModel):
    index: Index
    filename: Filename
    status: Literal[
        "enrolled",
        "duplicate",
        "conflict",
        "several_faces",
        "no_face",
        "no_subject",
        "unreadable",
        "erased",
    ]
    subject: SubjectReference | None = Field(description="Null if the subject does not exist.")
    face_id: Id | None = Field(description="The new face, or the one that this picture repeats.")
    conflicts_with: SubjectReference | None = Field(description="Who already has this picture.")
    box: Box | None
    boxes: list[Box] = Field(description="With `several_faces`: those to choose from.")
    reason: Reason
    warning: Caution


class EnrollmentResult(Result):
    features: FeaturesChoice
    enrolled: int
    duplicates: int
    refused: int
    pictures: list[EnrolledPicture]


class Finding(BaseModel):
    type: Literal["mislabeled", "duplicate", "erased"]
    subject: SubjectReference | None
    other_subject: SubjectReference | None = Field(
        description="Whom the face seems to show, or who seems to be the same person."
    )
    face_id: Id | None
    score: float | None = Field(description="From 0 to 1: how likely the finding is.")


class CheckResult(Result):
    findings: list[Finding]


class UnusableFace(BaseModel):
    """It stays stored, but the features in use find no face in its picture."""

    face_id: Id | None
    filename: Filename
    subject: SubjectReference | None


class ReextractionResult(Result):
    features: FeaturesChoice
    detect: bool | None
    unusable: list[UnusableFace]


class ImportResult(Result):
    subjects: int
    faces: int
    unusable: list[UnusableFace]


class Job(BaseModel):
    id: Id
    kind: Kind
    gallery: str = Field(examples=["default"])
    status: Status
    progress: float = Field(ge=0, le=1, examples=[1.0])
    attempts: int = Field(description="How many times it was started.", examples=[1])
    created_at: datetime
    started_at: datetime | None
    ended_at: datetime | None
    error: ProblemDocument | None = Field(description="Why it failed.", examples=[None])
    result: (
        IdentificationResult
        | EnrollmentResult
        | VerificationResult
        | CheckResult
        | ReextractionResult
        | ImportResult
        | Result
        | None
    ) = Field(description="Its form follows `kind`. Null until it succeeds, and in listings.")
