"""Read a request of the SPARQL 1.1 Protocol."""

from dataclasses import dataclass
from urllib.parse import parse_qs

from starlette.requests import Request

from hfkg.server.datasets import Dataset
from hfkg.server.refusal import READ_ONLY, RefusalError

MOST_BYTES = 1_000_000
_FORM = "application/x-www-form-urlencoded"
_DIRECT = "application/sparql-query"
# rdflib sends this name when it means the endpoint's own default graph.
_RDFLIB_DEFAULT = "urn:x-rdflib:default"


@dataclass(frozen=True)
class Operation:
    """A query, and the dataset or the run that the request names for it."""

    query: str
    dataset: Dataset | None
    run: str | None


async def read_operation(request: Request) -> Operation:
    """The one query of a GET, a form or a direct POST."""
    try:
        fields = _fields(request.scope["query_string"])
        if request.method == "POST":
            for name, values in (await _posted(request)).items():
                fields.setdefault(name, []).extend(values)
    except UnicodeDecodeError as error:
        raise RefusalError(400, "The request is not UTF-8 text.") from error
    if "update" in fields:
        raise RefusalError(403, READ_ONLY)
    if len(queries := fields.get("query", [])) != 1:
        raise RefusalError(400, f"A request holds one query, and this one holds {len(queries)}.")
    default, named = fields.get("default-graph-uri", []), fields.get("named-graph-uri", [])
    default = [iri for iri in default if iri != _RDFLIB_DEFAULT]
    dataset = Dataset(default, named) if default or named else None
    return Operation(queries[0].removeprefix("\ufeff"), dataset, fields.get("run", [None])[0])


def _fields(encoded: bytes) -> dict[str, list[str]]:
    return parse_qs(encoded.decode(), errors="strict")


async def _posted(request: Request) -> dict[str, list[str]]:
    media_type, *settings = request.headers.get("content-type", "").lower().split(";")
    media_type = media_type.strip()
    if media_type == "application/sparql-update":
        raise RefusalError(403, READ_ONLY)
    if media_type not in (_FORM, _DIRECT):
        raise RefusalError(415, f"Post a query as {_DIRECT} or {_FORM}.")
    for name, _, value in (setting.partition("=") for setting in settings):
        if name.strip() == "charset" and value.strip(' "') not in ("utf-8", "utf8"):
            raise RefusalError(415, "Post a query in UTF-8.")
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > MOST_BYTES:
            raise RefusalError(413, f"A query may have {MOST_BYTES:,} bytes.")
    return _fields(bytes(body)) if media_type == _FORM else {"query": [body.decode()]}
