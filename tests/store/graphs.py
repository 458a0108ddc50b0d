"""Small made-up graphs for the tests of stores."""

from hfkg.store.base import NewGraph

XSD = "http://www.w3.org/2001/XMLSchema#"


def triples(*values, subject="urn:test:s"):
    return "".join(f'<{subject}> <urn:test:p> "{value}" .\n' for value in values).encode()


def graph(name, **parts):
    return NewGraph(f"urn:test:{name}", "source", name, parts)


def commit(store, *add, remove=()):
    with store.writing() as writer:
        writer.commit(add, [f"urn:test:{name}" for name in remove])


def contents(store):
    with store.reading() as snapshot:
        return {stored.name: snapshot.read(stored) for stored in snapshot.graphs}


def rows(view, query):
    return [list(row.values()) for row in view.table(query).to_pylist()]


def values(view):
    return sorted(value for (value,) in rows(view, "SELECT ?o WHERE { ?s <urn:test:p> ?o }"))


def select(store, query):
    with store.reading() as snapshot:
        return rows(snapshot.view(snapshot.graphs), query)
