"""The OpenAPI document. `python -m app.api.openapi` prints it."""

import json
from typing import Any

from fastapi import FastAPI

from app.api import problems
from app.api.routes.recognition import VerificationOptions
from app.recognition.options import Options

_PROBLEM = {problems.MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/ProblemDocument"}}}


def describe_problems(app: FastAPI) -> None:
    """Replace FastAPI's own error schema, which we never send, and add the forms' JSON fields."""
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        document = generate()  # cached by FastAPI; the changes below can be made twice
        schemas = document["components"]["schemas"]
        for unused in ("HTTPValidationError", "ValidationError"):
            schemas.pop(unused, None)
        for model in (Options, VerificationOptions):
            schemas[model.__name__] = model.model_json_schema()
        for operations in document["paths"].values():
            for operation in operations.values():
                operation["responses"].pop("422", None)
                operation["responses"] |= {
                    "4XX": {"description": "The request is refused.", "content": _PROBLEM},
                    "5XX": {"description": "The service cannot do it now.", "content": _PROBLEM},
                }
        return document

    app.openapi = openapi  # type: ignore[method-assign]


def text() -> str:
    from app.api.application import build_app

    return json.dumps(build_app().openapi(), indent=2, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    print(text(), end="")
